format: 1
title: The first wave of COVID-19, country by country
seed: 2020
