# yaml-language-server: $schema=schemas/config.schema.json
format: 1
title: An outbreak
seed: 1   # of every random search and simulation
# Every file in config/studies is built. To choose, or to order them: studies: [outbreak]
