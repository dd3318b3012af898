# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: COVID-19 in China, with two delays
source: Section 2.4 of a modelling textbook [@textbook].
prose: report/studies/china_delay.md
conclusion: >-
  Two delays do fit China's outbreak better than plain SIR. But the data do not establish a delay of infection, and the final
  reproduction number of 4.2953 comes out as {{ delay_run.settings.beta / delay_run.settings.gamma * mean(delay_run.S, 12, 60) * mean(delay_run.ratio, 12, 60) | 3 }}.

datasets:
  china: &china
    title: Mainland China
    files: data/china_totals.csv
    end: 2020-03-22
    counts: cumulative
    credit: Figures of Johns Hopkins University (JHU CSSE, CC BY 4.0), as compiled by Sudalai Rajkumar on Kaggle [@kaggle].
  china_to_15_march: {<<: *china, end: 2020-03-15, listed: false}

simulations:
  sir_run: {model: sir, set: &sir_values {N: 83000, I: 547, R: 45, beta: 0.345, gamma: 0.045}, until: 61, every: 1}
  delay_run: {model: delay_sir, until: 60, every: 1, outputs: &ratio {ratio: I(t - d1) / I(t - d2)}}
  delay_ddeint_run: {model: delay_sir, until: 60, every: 1, method: ddeint, step: 0.1, outputs: *ratio}
  delay_long_run: {model: delay_sir, until: 200, every: 1, outputs: *ratio}

sweeps:
  tail:
    title: The tail of the epidemic, for four delays of recovery
    model: delay_sir
    beyond: true
    vary: {d2: [5, 1 / (exp(1) * 0.05), 12, 18]}
    until: 200
    every: 1
  delays: {model: delay_sir, vary: {d1: [7, 8, 9, 10, 11, 12, 13, 14], d2: [1, 2, 3, 4, 5, 6, 7]}, until: 60, every: 1}

fits:
  sir_published: &sir {model: sir, data: china, observe: {I: active}, set: *sir_values}
  sir_search: &sir_free
    <<: *sir
    set: &sir_start {N: 83000, I: 547, R: 45}
    estimate: {beta: [0.1, 0.6], gamma: [0.02, 0.08]}
    search: random
    budget: 1000
    listed: false
  sir_optimum: {<<: *sir_free, search: global, budget: null}
  sir_optimum_55: {<<: *sir_free, search: global, budget: 4000, days: 55}
  sir_optimum_54: {<<: *sir_free, search: global, budget: 4000, days: 54}
  sir_as_listed: {<<: *sir, days: 55, set: {N: 83000, I: 500, R: 50, beta: 0.3, gamma: 0.05}}
  sir_ddeint: {<<: *sir, method: ddeint, step: 0.1}
  # ddeint's error jumps about, so it is sampled among the values that round to the published ones.
  sir_ddeint_draws:
    <<: *sir_free
    estimate: {beta: [0.3445, 0.3455], gamma: [0.0445, 0.0455]}
    budget: 16
    method: ddeint
    step: 0.1
  sir_ddeint_lower: {<<: *sir, set: {<<: *sir_values, beta: 0.352, gamma: 0.0445}, method: ddeint, step: 0.1}

  delay_published: &delay {model: delay_sir, data: china, observe: {N * I: active}}
  delay_ddeint: {<<: *delay, method: ddeint, step: 0.1}
  delay_removed: {<<: *delay, observe: {N * R: removed}}
  delay_rounding: {<<: *delay, estimate: {gamma: [0.045, 0.055]}, search: local, listed: false}
  delay_about_12: {<<: *delay, estimate: {d1: [11.5, 12.5]}, search: local, listed: false}
  delay_none: {<<: *delay, set: {d1: 0}, estimate: {beta: [0.05, 5], gamma: [0.005, 0.3], d2: [0, 7]}, listed: false}
  delay_rates: {<<: *delay, estimate: {beta: [1.5, 2.3], gamma: [0.03, 0.08]}, listed: false}
  delay_search:
    <<: *delay
    estimate: {beta: [1.5, 2.3], gamma: [0.03, 0.08], d1: [7, 14], d2: [1, 7]}
    whole: [d1, d2]
    search: random
    budget: 1000
    repeats: 200
    listed: false
  delay_whole:
    <<: *delay
    estimate: {beta: [1.5, 2.3], gamma: [0.03, 0.08], d1: [7, 14], d2: [1, 7]}
    whole: [d1, d2]
    listed: false
  delay_optimum:
    <<: *delay
    title: The best delay fit within the source's bounds
    estimate: {beta: [1.5, 2.3], gamma: [0.03, 0.08], d1: [7, 14], d2: [0, 7]}
    intervals: true
    bootstrap: 200

  # The published values under the source's other windows, population and start.
  sir_55: {<<: *sir, days: 55}
  sir_dates: {<<: *sir, data: china_to_15_march}
  sir_82000: {<<: *sir, set: {<<: *sir_values, N: 82000}}
  sir_listing: {<<: *sir, days: 55, set: {<<: *sir_values, N: 82000}}
  sir_502: {<<: *sir, set: {<<: *sir_values, I: 502}}
  delay_55: {<<: *delay, days: 55}
  delay_dates: {<<: *delay, data: china_to_15_march}
  delay_82000: {<<: *delay, set: &smaller {N: 82000, S: 81408 / 82000}}
  delay_listing: {<<: *delay, days: 55, set: *smaller}
  delay_502: {<<: *delay, set: {I: 502 / 83000, S: 82453 / 83000}}

  # For forecasts all three get wide bounds, since the source's were chosen with the whole outbreak in view.
  sir_forecast: &forecast
    <<: *sir
    set: *sir_start
    estimate: {beta: [0.05, 5], gamma: [0.005, 0.3]}
    backtest: {first: 16, every: 3, budget: 8000}
    listed: false
    beyond: true
  seir_forecast:
    <<: *forecast
    model: seir
    set: {S: 82408, E: 0, I: 547, R: 45}
    estimate: {beta: [0.05, 5], gamma: [0.005, 0.3], sigma: [0.02, 2]}
  delay_forecast:
    <<: *forecast
    model: delay_sir
    set: {}
    observe: {N * I: active}
    estimate: {beta: [0.05, 5], gamma: [0.005, 0.3], d1: [0, 14], d2: [0, 7]}

equilibria:
  rest:
    title: Equilibria of the delay model at the published values
    model: delay_sir
    beyond: true
    at:
      early: {I: 0, R: 1 - S}
      late: {S: 0, I: 0, R: 1}

analyses:
  threshold:
    kind: stability_chart
    model: delay_sir
    vary: {d1: [0, 12], beta: [0.9 * 0.05 * 83000 / 82408, 0.05 * 83000 / 82408, 1.1 * 0.05 * 83000 / 82408, 1.747]}
    near: {I: 0}
  late_chart:
    kind: stability_chart
    model: delay_sir
    vary: {gamma: {from: 0.01, to: 0.2, count: 30}, d2: {from: 0.5, to: 15, count: 22}}
    near: {S: 0, I: 0, R: 1}
  forecasts:
    kind: comparison
    fits: {SIR: sir_forecast, SEIR: seir_forecast, Delay SIR: delay_forecast}

figures:
  fig_2_7:
    kind: bars
    of: china
    show: [active, recovered, deaths]
    y_label: People
    size: &half [3.2, 2.5]
    source: Figure 2.7
    caption: All confirmed cases, by what had become of them. By mid-March most have recovered.
  fig_2_8:
    kind: bars
    of: china
    show: active
    y_label: Active cases (people)
    size: *half
    source: Figure 2.8
    caption: The active cases alone. The step on 13 February comes from a change in the definition of a case.
  fig_2_9: &against
    kind: fit
    of: sir_published
    also: {R: removed}
    y_label: People
    size: [3.2, 3]
    source: Figure 2.9
    caption: SIR at the published β = 0.345 and γ = 0.045. It peaks too low, and removes people too soon.
  fig_2_9_listing:
    <<: *against
    of: sir_as_listed
    source: Listing 2.8
    caption: What the source's code draws instead, at β = 0.3 and γ = 0.05. Its peak is later and lower.
  fig_2_10:
    <<: *against
    of: delay_published
    also: {N * R: removed}
    source: Figure 2.10
    caption: The delay model at the published β = 1.747, γ = 0.05, d₁ = 12 and d₂ = 5. It follows both series more closely than SIR.
  fig_2_11:
    kind: time_series
    of: delay_run
    show: {I(t − 12) / I(t − 5): ratio}
    levels: {Limit: "at(delay_long_run.ratio, 200)"}
    x_range: [12, 60]
    size: [3.2, 3]
    source: Figure 2.11
    caption: The ratio of its two delayed terms. It rises, halves from day 18 to day 25, and rises again to its limit.
  delays:
    kind: slider
    of: delays
    show: {Model: N * I}
    beside: {Reported: china.active}
    start: {d1: 12, d2: 5}
    compare: {d1: [7], d2: [1]}
    y_label: Active cases (people)
    caption: >-
      The two delays, in days, at the published rates. A longer d₁ puts the rise off. A longer d₂ lifts the peak and
      steepens the fall.
  sir_draws:
    kind: search
    of: sir_search
    levels: {Optimum: sir_optimum.rmse}
    y_label: RMSE (people)
    size: [6.4, 2.1]
    caption: The errors of 1,000 uniform draws for SIR. The best draw lies on the optimum.
  delay_draws:
    kind: search
    of: delay_search
    levels: {Optimum: delay_whole.rmse}
    y_label: RMSE (people)
    size: [6.4, 3.4]
    caption: The same for the delay model, in whole days. Few draws come near the optimum, and γ matters most.
  search_progress:
    kind: convergence
    of: delay_search
    levels: {Optimum in whole days: delay_whole.rmse, Published: 4.466 * 830}
    log: x
    x_label: Draws
    y_label: RMSE (people)
    size: [6.4, 2.1]
    caption: The best error so far in that search. It passes the published one, and stops short of the optimum.
  bands:
    kind: fit
    of: delay_optimum
    y_label: Active cases (people)
    beyond: true
    caption: >-
      The best delay fit. The reports stay on one side of the curve for weeks, so the bands come from 200 refits to data
      whose errors are as correlated.
  profiles:
    kind: profiles
    of: delay_optimum
    size: [6.4, 3.8]
    beyond: true
    caption: Profiles, which show how much worse the best fit gets when one parameter is held elsewhere. The deviance is twice the loss of log-likelihood. The robust intervals are the wider, most of all for γ.
  three_models:
    kind: fit
    of: {SIR: sir_forecast, SEIR: seir_forecast, Delay SIR: delay_forecast}
    y_label: Active cases (people)
    size: [6.4, 2.5]
    beyond: true
    caption: Three models fitted to the whole window, with wide bounds. Only the delay model reaches the peak.
  backtest:
    kind: backtest
    of: forecasts
    x_label: Last day fitted
    size: [6.4, 4]
    beyond: true
    caption: >-
      The errors of forecasts, in people; lower is better. No model stays below the dashed line, which predicts no change.
  roots:
    kind: roots
    of: rest
    size: [6.4, 2]
    beyond: true
    caption: The rightmost roots λ, per day. Before the outbreak several lie to the right of zero, and afterwards none does.
  late_stability:
    kind: stability_chart
    of: late_chart
    x_label: γ (per day)
    y_label: d₂ (days)
    size: [3.2, 3]
    beyond: true
    caption: Stability after the outbreak. Oscillation sets in at γd₂ = 1/e, and grows beyond γd₂ = π/2.
  tail:
    kind: time_series
    of: tail
    show: I
    levels: {Zero: 0}
    size: [3.2, 3]
    beyond: true
    caption: The tail for longer delays of recovery. Past the second, which is 1/(eγ), it swings below zero.

tables:
  fits:
    caption: Fits to the active cases, on 61 days and within the source's bounds unless stated. Every RMSE is recomputed. None is the published 6.438 or 4.466.
    source: the fits in section 2.4.2
    columns: [Fit, β, γ, d₁, d₂, RMSE (%)]
    rows:
      SIR, published: [sir_published.settings.beta, sir_published.settings.gamma, null, null, sir_published.rmse / 830]
      SIR, best of 1,000 draws: [sir_search.parameters.beta, sir_search.parameters.gamma, null, null, sir_search.rmse / 830]
      SIR, optimum: [sir_optimum.parameters.beta, sir_optimum.parameters.gamma, null, null, sir_optimum.rmse / 830]
      SIR, optimum on 55 days: [sir_optimum_55.settings.beta, sir_optimum_55.settings.gamma, null, null, sir_optimum_55.rmse / 830]
      SIR, optimum on 54 days: [sir_optimum_54.settings.beta, sir_optimum_54.settings.gamma, null, null, sir_optimum_54.rmse / 830]
      SIR, published, by ddeint: [sir_ddeint.settings.beta, sir_ddeint.settings.gamma, null, null, sir_ddeint.rmse / 830]
      Delays, published: [delay_published.settings.beta, delay_published.settings.gamma, delay_published.settings.d1, delay_published.settings.d2, delay_published.rmse / 830]
      Delays, published, by ddeint: [delay_ddeint.settings.beta, delay_ddeint.settings.gamma, delay_ddeint.settings.d1, delay_ddeint.settings.d2, delay_ddeint.rmse / 830]
      Published delays, rates refitted: [delay_rates.settings.beta, delay_rates.settings.gamma, delay_rates.settings.d1, delay_rates.settings.d2, delay_rates.rmse / 830]
      Delays, best of 1,000 draws: [delay_search.settings.beta, delay_search.settings.gamma, delay_search.settings.d1, delay_search.settings.d2, delay_search.rmse / 830]
      Delays, optimum in whole days: [delay_whole.settings.beta, delay_whole.settings.gamma, delay_whole.settings.d1, delay_whole.settings.d2, delay_whole.rmse / 830]
      Delays, optimum: [delay_optimum.settings.beta, delay_optimum.settings.gamma, delay_optimum.settings.d1, delay_optimum.settings.d2, delay_optimum.rmse / 830]
      No delay of infection, wide bounds: [delay_none.settings.beta, delay_none.settings.gamma, delay_none.settings.d1, delay_none.settings.d2, delay_none.rmse / 830]
  readings:
    caption: The RMSE at the published values, in percent of N, under each of the source's accounts of its set-up. None gives 6.438 or 4.466.
    columns: [Reading, SIR, Delay SIR]
    rows:
      61 days, N = 83,000 (the text): [sir_published.rmse / 830, delay_published.rmse / 830]
      55 days (the listing's window): [sir_55.rmse / 830, delay_55.rmse / 830]
      54 days (the dates given): [sir_dates.rmse / 830, delay_dates.rmse / 830]
      N = 82,000 (the listing's population): [sir_82000.rmse / 820, delay_82000.rmse / 820]
      55 days and N = 82,000 (the listing): [sir_listing.rmse / 820, delay_listing.rmse / 820]
      Starting from the 502 active cases: [sir_502.rmse / 830, delay_502.rmse / 830]
  comparison:
    beyond: true
    caption: >-
      Forecasts 7 and 14 days ahead, in people: the mean and median of their RMSEs, and their mean weighted interval score.
      The delay model has the lowest medians and the worst scores.
    columns: [Forecast, "Mean, 7", "Median, 7", "Score, 7", "Mean, 14", "Median, 14", "Score, 14"]
    rows:
      SIR: [forecasts.sir_forecast.rmse_7, forecasts.sir_forecast.median_rmse_7, forecasts.sir_forecast.wis_7, forecasts.sir_forecast.rmse_14, forecasts.sir_forecast.median_rmse_14, forecasts.sir_forecast.wis_14]
      SEIR: [forecasts.seir_forecast.rmse_7, forecasts.seir_forecast.median_rmse_7, forecasts.seir_forecast.wis_7, forecasts.seir_forecast.rmse_14, forecasts.seir_forecast.median_rmse_14, forecasts.seir_forecast.wis_14]
      Delay SIR: [forecasts.delay_forecast.rmse_7, forecasts.delay_forecast.median_rmse_7, forecasts.delay_forecast.wis_7, forecasts.delay_forecast.rmse_14, forecasts.delay_forecast.median_rmse_14, forecasts.delay_forecast.wis_14]
      No change: [forecasts.sir_forecast.no_change_7, forecasts.sir_forecast.median_no_change_7, forecasts.sir_forecast.no_change_wis_7, forecasts.sir_forecast.no_change_14, forecasts.sir_forecast.median_no_change_14, forecasts.sir_forecast.no_change_wis_14]
    digits: 3
  threshold:
    of: threshold
    beyond: true
    caption: The early growth rate, per day. It changes sign at βS₀/γ = 1, with the delay or without.
    columns: {d₁ (days): d1, βS₀/γ: beta * S / gamma, Growth rate: growth_rate}

claims:
  sir_rmse:
    statement: The SIR fit has an RMSE of 6.438% of the population.
    where: Section 2.4.2
    published: 6.438
    value: sir_published.rmse / 830
    cause: {text: "the source's solver, ddeint at step 0.1", value: sir_ddeint.rmse / 830}
    difference: solver
    note: >-
      For {{ sir_ddeint_draws.evaluations }} pairs that round to the published rates, ddeint gives {{ lowest(sir_ddeint_draws.draws.rmse) / 830 }} to
      {{ highest(sir_ddeint_draws.draws.rmse) / 830 }}. At β = 0.352 and γ = 0.0445 it gives {{ sir_ddeint_lower.rmse / 830 }}, so the
      published error is within its reach. Solved accurately, the optimum is {{ sir_optimum.rmse / 830 }} on the text's 61 days, and
      {{ sir_optimum_55.rmse / 830 }} on the listing's 55.
  sir_r0:
    statement: The SIR fit has βS₀/γ = 7.61.
    where: Section 2.4.2
    published: 7.61
    value: sir_published.derived.r0
  sir_mean_s:
    statement: In the SIR run, the susceptible share averages 0.1587.
    where: Section 2.4.2
    published: 0.1587
    value: mean(sir_run.S, 0, 60) / 83000
    difference: slip
    cause: {text: "the figure is that of the source's delay run, which it prints again later", value: "mean(delay_ddeint_run.S, 12, 60)"}
  sir_mean_r:
    statement: With the mean susceptible share in place of S₀, the SIR reproduction number is 2.151.
    where: Section 2.4.2
    published: 2.151
    value: sir_run.settings.beta * mean(sir_run.S, 0, 60) / 83000 / sir_run.settings.gamma
    note: The mean is the SIR run's own. The printed 0.1587 would give {{ sir_run.settings.beta * 0.1587 / sir_run.settings.gamma }}.
    difference: assumption
    cause:
      text: we take 61 days to end on day 60, and a mean to day 61 is needed
      value: sir_run.settings.beta * mean(sir_run.S, 0, 61) / 83000 / sir_run.settings.gamma
  delay_rmse:
    statement: The delay fit has an RMSE of 4.466% of the population.
    where: Section 2.4.2
    published: 4.466
    value: delay_published.rmse / 830
    cause: {text: "the rounding of γ, by the best value from 0.045 to 0.055", value: delay_rounding.rmse / 830}
    difference: slip
    note: >-
      The source's solver gives {{ delay_ddeint.rmse / 830 }}. The text has d₁ ≈ 12, and d₁ = {{ delay_about_12.parameters.d1 | 3 }} gives
      {{ delay_about_12.rmse / 830 }}, so 4.466 lies within that rounding; but the listing draws only whole days.
  delay_optimal:
    statement: Within the source's bounds, the best delay of infection is 12 days.
    where: Section 2.4.2
    published: 12
    value: delay_whole.parameters.d1
    difference: conclusion
    note: >-
      At {{ delay_whole.parameters.d1 }} days the RMSE is {{ delay_whole.rmse / 830 }}%. The source keeps the best of 1,000 draws; of {{ delay_search.repeats.count }} such searches,
      95% end between {{ delay_search.repeats.low / 830 | 3 }}% and {{ delay_search.repeats.high / 830 | 3 }}%.
    impact: >-
      Within the source's bounds, the delay of infection that best fits China's outbreak is {{ delay_whole.parameters.d1 }} days, not
      the published 12. Outside them, a model without that delay fits as well.
  delay_better:
    statement: The delay model fits better than SIR.
    where: Section 2.4.2
    value: delay_published.rmse < sir_published.rmse
  removed_agree:
    statement: The delay model's recovered agree well with the reports.
    where: Section 2.4.2, on Figure 2.10
    value: delay_removed.rmse / 830 < 6.438
    note: >-
      We take “well” as closer than the SIR fit's 6.438%, which the source calls a poor fit. Their RMSE is
      {{ delay_removed.rmse / 830 | 3 }}%.
  delay_r0:
    statement: The delay fit has βS₀/γ = 34.69.
    where: Section 2.4.2
    published: 34.69
    value: delay_published.derived.r0
  delay_mean_s:
    statement: In the delay run, the susceptible share averages 0.1587 over days 12 to 60.
    where: Section 2.4.2
    published: 0.1587
    value: mean(delay_run.S, 12, 60)
    difference: solver
    cause: {text: "the source's solver, ddeint at step 0.1", value: "mean(delay_ddeint_run.S, 12, 60)"}
  mean_ratio:
    statement: The ratio I(t − 12)/I(t − 5) averages 0.7747 over days 12 to 60.
    where: Section 2.4.2
    published: 0.7747
    value: mean(delay_run.ratio, 12, 60)
    difference: conclusion
    cause: {text: "the source's solver", value: "mean(delay_ddeint_run.ratio, 12, 60)"}
    note: The listing's 55 days give {{ mean(delay_run.ratio, 12, 54) }}. The final reproduction number is a multiple of this mean.
    impact: >-
      The source corrects its reproduction number by a mean ratio of past case counts, which it gives as 0.77. We get
      {{ mean(delay_run.ratio, 12, 60) | 3 }}, and could show no cause.
  corrected_r:
    statement: Corrected by the mean ratio, the reproduction number is 4.2953.
    where: Section 2.4.2
    published: 4.2953
    value: delay_run.settings.beta / delay_run.settings.gamma * mean(delay_run.S, 12, 60) * mean(delay_run.ratio, 12, 60)
    difference: conclusion
    note: >-
      With the two published means in place of ours it is {{ delay_run.settings.beta / delay_run.settings.gamma * 0.1587 * 0.7747 }}, so the difference lies in those.
    impact: >-
      The source's own formula gives China a reproduction number of
      {{ delay_run.settings.beta / delay_run.settings.gamma * mean(delay_run.S, 12, 60) * mean(delay_run.ratio, 12, 60) | 3 }}, not the published 4.30.
  ratio_monotonic:
    statement: The ratio rises monotonically.
    where: Section 2.4.2, on Figure 2.11
    value: largest_fall(delay_run.ratio, 12, 60) < 1e-6
    difference: conclusion
    note: It falls from {{ at(delay_run.ratio, 18) | 3 }} on day 18 to {{ at(delay_run.ratio, 25) | 3 }} on day 25.
    impact: >-
      The source takes the steady rise of a ratio of past case counts as proof that China controlled the outbreak. In its own
      model, which has no control, that ratio halves in one week and then rises.
  ratio_limit:
    statement: The ratio tends to a constant.
    where: Section 2.4.2
    value: highest(delay_long_run.ratio, 150, 200) - lowest(delay_long_run.ratio, 150, 200) < 1e-4
    note: The limit is {{ at(delay_long_run.ratio, 200) }}.
  initial_infected:
    statement: On 22 January 2020, 547 people were infective.
    where: Section 2.4.2
    published: 547
    value: at(china.active, 0)
    difference: slip
    cause: {text: "the count includes the recovered and the dead", value: "at(china.confirmed, 0)"}
  initial_removed:
    statement: On 22 January 2020, 45 people had been removed.
    where: Section 2.4.2
    published: 45
    value: at(china.removed, 0)
  window:
    statement: The number of days that are fitted.
    where: Section 2.4.2 and Listing 2.9
    published: 61
    listing: 55
    note: The text's dates, 22 January to 15 March, span {{ delay_dates.observations }}.
  population:
    statement: The population of the delay model.
    where: Section 2.4.2 and Listing 2.9
    published: 83,000
    listing: 82,000
  bounds:
    statement: The range in which the delay model's β is sought.
    where: Section 2.4.2 and Listing 2.9
    published: 1.5 to 2.3
    listing: 1.7 to 2.4
    note: With delays in whole days, the best β within the text's range, {{ delay_whole.parameters.beta | 3 }}, is outside the listing's.
  gamma_bounds:
    statement: The range in which the delay model's γ is sought.
    where: Section 2.4.2 and Listing 2.9
    published: 0.03 to 0.08
    listing: 0.03 to 0.097
  draws:
    statement: The number of random draws for the delay model.
    where: Section 2.4.2 and Listing 2.9
    published: 1,000
    listing: 10
  ratio_run:
    statement: The run from which the ratio is computed.
    where: Section 2.4.2 and Listing 2.10
    published: the best fit
    listing: the last random draw
    note: So the source's Figure 2.11 and its mean ratio may be of another run than ours. Its draws were not kept, so we cannot tell.
  sir_values:
    statement: The rates with which SIR is drawn against the reports.
    where: Section 2.4.2 and Listing 2.8
    published: β = 0.345, γ = 0.045
    listing: β = 0.3, γ = 0.05
  influenza:
    statement: Influenza has a reproduction number of 3 to 4, and measles of 16 to 18.
    where: Section 2.4
    note: These are quoted from other books, and no data come with them.
