format: 1
title: SIR for every country
prose: countries.md

datasets:
  jhu:
    title: JHU CSSE's global time series
    credit: COVID-19 Data Repository of the Center for Systems Science and Engineering at Johns Hopkins University (CC BY 4.0).
    end: 2020-06-30
    files:
      - path: data/time_series_covid19_confirmed_global.csv
        url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_confirmed_global.csv
        sha256: bc7a2355ccae70269996e04ee6a21fe822522a0ac165db93f77429ee4e1240d4
      - path: data/time_series_covid19_deaths_global.csv
        url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_deaths_global.csv
        sha256: c48400c3e2ec97589dd3f0c18a3c2d718828760c51c5a00c1ec18b84362302d6
      - path: data/time_series_covid19_recovered_global.csv
        url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_recovered_global.csv
        sha256: 9da10e1ebe58044e0083b47764710d96f66d5154288409315b2db15b7a707a9a

analyses:
  waves:
    kind: regions
    model: first_wave
    data: jhu
    require: {confirmed: 1000}    # which countries
    threshold: {confirmed: 100}   # each one's first day
    observe: {cases: confirmed}
    set: {C: first.confirmed}
    estimate:
      N: [last.confirmed, 50 * last.confirmed]
      beta: [0.02, 2]
      gamma: [0.02, 1]
    jobs: 4
  forecasts:
    kind: regions
    model: first_wave
    data: jhu
    require: {confirmed: 1000}
    threshold: {confirmed: 100}
    observe: {new(cases): new_confirmed}
    loss: negbin
    set: {C: first.confirmed}
    # These bounds use nothing from after the first day.
    estimate: {N: [2 * first.confirmed, 1e8], beta: [0.02, 2], gamma: [0.02, 1]}
    budget: 3000
    backtest: {first: 21, every: 21, budget: 2000}
    jobs: 4

tables:
  ranking:
    of: waves
    caption: The countries, by the RMSE as a share of their largest count.
    columns: {Rank: rank, Country: region, Start: start, N: N, β: beta, γ: gamma, R₀: r0, RMSE (%): 100 * relative_rmse, On a bound: on_bound}
    digits: 3
  scores:
    caption: The forecasts against the baseline of no change, over the countries.
    columns: [Days ahead, Countries, Where SIR scores better, Median ratio of the scores, Inside SIR's 95% (%), Inside the baseline's (%)]
    rows:
      "7": [forecasts.backtest.7.regions, forecasts.backtest.7.wins, forecasts.backtest.7.median_relative_wis, 100 * forecasts.backtest.7.cover_95, 100 * forecasts.backtest.7.no_change_cover_95]
      "14": [forecasts.backtest.14.regions, forecasts.backtest.14.wins, forecasts.backtest.14.median_relative_wis, 100 * forecasts.backtest.14.cover_95, 100 * forecasts.backtest.14.no_change_cover_95]
    digits: 3

figures:
  best: {kind: small_multiples, of: waves, ranks: [1, 35], x_label: Days since 100 cases, caption: The best fits.}
  second: {kind: small_multiples, of: waves, ranks: [36, 70], x_label: Days since 100 cases, caption: The next best.}
  third: {kind: small_multiples, of: waves, ranks: [71, 100], x_label: Days since 100 cases, caption: The next.}
  worst: {kind: small_multiples, of: waves, ranks: [101, 135], x_label: Days since 100 cases, caption: The worst fits.}
