# yaml-language-server: $schema=schemas/config.schema.json
format: 1
title: Six modelling studies, recomputed
abstract: >-
  Five teaching texts apply differential equations to epidemics, to predators and prey, and to chaos. We rebuilt their
  figures from their equations and their code, and checked the claims that they make about the results. Most hold. Most
  of the rest are slips, or places where a text and its code disagree. A few change a conclusion, and those are listed below.
prose: report/around.md
bibliography: report/references.bib
numbering: letters
studies: [china_delay, textbook, nyc_shelter, sir_rescaled, euler_primer, wuhan_seir]
seed: 2020
figure_formats: [svg, png]
