# yaml-language-server: $schema=schemas/config.schema.json
format: 1
title: Six modelling studies, recomputed
studies: [china_delay, textbook, nyc_shelter, sir_rescaled, euler_primer, wuhan_seir]
seed: 2020
figure_formats: [svg, png]
