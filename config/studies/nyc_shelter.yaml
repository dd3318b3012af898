# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: Shelter in place in New York
source: A course exercise on New York City's order of 20 March 2020 [@exercise].
prose: report/studies/nyc_shelter.md
conclusion: >-
  Under our assumed rates, taking {{ 1 - at(shelter.S, 12) / at(open.S, 12) | 2% }} of the susceptible people out of reach cuts the infections by
  {{ 1 - shelter.cases_final / open.cases_final | 2% }}, which is hardly more. The exercise's approximations hold under the conditions that it states.

datasets:
  anchors:
    title: New York City
    files: data/nyc_anchors.csv
    counts: cumulative
    credit: >-
      The first value is the source's starting point; the second is the total that the NYC Department of Health and
      Mental Hygiene reports through 20 March 2020.

fits:
  calibration: &calibration
    model: sird
    data: anchors
    observe: {cases: confirmed}
    estimate: {beta: [0.1, 2]}
    search: local
    listed: false
  calibration_7: {<<: *calibration, set: {gamma: 1/7}}
  calibration_21: {<<: *calibration, set: {gamma: 1/21}}

simulations:
  open: &run
    model: sird
    set: &calibrated {beta: calibration.parameters.beta}
    until: 100
    every: 0.25
    method: rk4
    step: 0.05
    reproduction: true
  shelter: {<<: *run, events: &order [{at: 12, set: {S: 0.42}}]}
  slow_recovery: {model: sird, set: {<<: *calibrated, gamma: calibration.parameters.beta / 100}, until: 5, every: 1}

sweeps:
  order_day: {model: sird_shelter, set: *calibrated, vary: {T: {from: 0, to: 24, count: 25}}, until: 100, every: 0.5}
  assumed_open: &assumed
    model: sird
    until: 100
    scenarios:
      week: {gamma: 1/7, beta: calibration_7.parameters.beta}
      fortnight: *calibrated
      three_weeks: {gamma: 1/21, beta: calibration_21.parameters.beta}
      milder: {<<: *calibrated, f: 0.005}
      deadlier: {<<: *calibrated, f: 0.03}
    labels:
      week: γ = 1/7
      fortnight: γ = 1/14 and f = 0.01, as assumed
      three_weeks: γ = 1/21
      milder: f = 0.005
      deadlier: f = 0.03
  assumed_shelter: {<<: *assumed, events: *order}
  thresholds:
    model: sird
    vary: {beta: {from: 0, to: 2 / 14, count: 41}}
    until: 100

equilibria:
  rest: {model: sird, set: *calibrated, listed: false}

analyses:
  nullcline: {kind: identity, model: sird, left: rate(I), at: {S: gamma / beta}}
  futures:
    kind: ensemble
    model: sird
    beyond: true
    events: *order
    set: *calibrated
    size: N
    draw: &uncertain {beta: "normal(beta, 0.05 * beta)", gamma: "uniform(1/21, 1/7)", f: "uniform(0.005, 0.03)"}
    until: 100
    every: 1
    runs: 500
  deaths_by_day_50:
    kind: sensitivity
    model: sird
    beyond: true
    events: *order
    set: *calibrated
    draw: *uncertain
    outcome: deaths_final
    until: 50

figures:
  flows:
    kind: flow_diagram
    model: sird
    source: the first flow diagram
    caption: People only move to the right. Each arrow carries the share who move in a day.
  quiver:
    kind: phase_plane
    of: open
    nullclines: [I]
    x_range: [0, 1]
    y_range: [0, 1]
    size: &half [3.2, 2.7]
    source: the quiver plot, and task 1a
    caption: The flow in the plane of S and I. Infections peak where the orbit crosses the dashed line, at S = γ/β.
  approximations:
    kind: time_series
    of: open
    show:
      Solution: I
      Growth at βS − γ: at(open.I, 0) * exp((beta - gamma) * t)
      Growth at βS: at(open.I, 0) * exp(beta * t)
      Decay at γ: at(open.I, 100) * exp(-gamma * (t - 100))
    log: y
    y_range: [1e-6, 3]
    y_label: Infected (share)
    size: *half
    source: the approximations
    caption: On a logarithmic scale the rise and the fall are straight. The source's growth at βS is a little too steep here.
  first_days:
    kind: time_series
    of: open
    until: [12]
    log: y
    size: [6.4, 1.9]
    source: task 1c
    caption: The first 12 days without shelter, on a logarithmic scale, since on a plain one nothing would seem to move.
  compartments:
    kind: time_series
    of: open
    until: [50, 100]
    size: &pair [6.4, 2.1]
    source: task 1c
    caption: Without shelter, the wave is all but over by day 100, and hardly anyone is left susceptible.
  shelter_compartments:
    kind: time_series
    of: shelter
    until: [50, 100]
    size: *pair
    source: task 2b
    caption: With shelter, S drops to 0.42 on day 12. The wave is later and lower, and again reaches nearly all who are left.
  cumulative: &cumulative
    kind: time_series
    of: open
    show: {Infected (people): cases, Dead (people): deaths}
    panels: series
    size: [6.4, 1.6]
    source: task 1d
    caption: Running totals without shelter. The deaths lag behind the infections.
  shelter_cumulative: {<<: *cumulative, of: shelter, source: task 2c, caption: "With shelter, both rise later and more slowly."}
  comparison:
    <<: *cumulative
    of: {No shelter: open, Shelter from day 12: shelter}
    size: [6.4, 1.9]
    source: the closing question
    caption: On one scale. Shelter cuts both totals by a little more than half.
  order_day:
    kind: slider
    of: order_day
    show: {Shelter from day T: I}
    beside: {No shelter: open.I}
    start: {T: 12}
    compare: {T: [0, 18, 21]}
    y_label: Infected (share of the population)
    beyond: true
    caption: >-
      The day of the order, T. Up to about day 14, an earlier order only puts the same wave off. After that, each day of waiting
      raises the peak.
  carriers:
    kind: flow_diagram
    model: seir_carriers
    beyond: true
    caption: >-
      Our own guess at a model with exposed people and carriers. The source names those two states, but its diagram is missing
      from our copy, and it gives no equations.
  reproduction:
    kind: time_series
    of: {No shelter: open, Shelter from day 12: shelter}
    show: R_eff
    levels: {Threshold: 1}
    size: *half
    beyond: true
    caption: The order lowers the effective reproduction number at once, but not below one.
  futures:
    kind: fan
    of: futures
    show: {Cumulative infected (people): cases, Cumulative dead (people): deaths}
    size: [6.4, 2.7]
    beyond: true
    caption: Five hundred random runs with shelter, each with its own β, γ and f. The deaths are far less certain than the infections.
  sensitivity:
    kind: sensitivity
    of: deaths_by_day_50
    size: *half
    beyond: true
    caption: Sobol indices of the deaths by day 50, with 95% error bars. The share who die, f, matters most.

tables:
  outcomes:
    caption: Cumulative counts, in people. With shelter, half of the deaths come after day 50.
    source: tasks 1d and 2c
    columns: [Day, Infected, Infected with shelter, Dead, Dead with shelter]
    rows:
      Day 12: ["at(open.cases, 12)", "at(shelter.cases, 12)", "at(open.deaths, 12)", "at(shelter.deaths, 12)"]
      Day 50: ["at(open.cases, 50)", "at(shelter.cases, 50)", "at(open.deaths, 50)", "at(shelter.deaths, 50)"]
      Day 100: [open.cases_final, shelter.cases_final, open.deaths_final, shelter.deaths_final]
    digits: 2
  assumptions:
    of: assumed_open
    caption: Day 100 under other assumptions, with β calibrated again for each γ. The cut is never below 58%.
    columns:
      Assumption: scenario
      β: beta
      Infected: cases_final
      Infected with shelter: assumed_shelter.cases_final
      Cut (%): 100 * (1 - assumed_shelter.cases_final / cases_final)
      Dead with shelter: assumed_shelter.deaths_final
    digits: 3

claims:
  threshold_below:
    statement: The reproduction number below which cases do not rise is zero.
    where: On the reproductive ratio
    published: 0
    value: highest(thresholds.beta / thresholds.settings.gamma * (thresholds.I_peak_time == 0))
    difference: slip
    note: This is the largest of 41 values from 0 to 2 at which they do not rise. The source's next words have one.
  threshold_above:
    statement: Cases rise when the reproduction number is above one.
    where: On the reproductive ratio
    value: lowest(thresholds.I_peak / thresholds.settings.I, 1.01 / 14, 2 / 14) > 1
  nullcline:
    statement: dI/dt is zero where βSI = γI.
    where: On the nullcline
    value: nullcline.holds
  early_growth:
    statement: While infection far outruns recovery, I grows at about the rate βS.
    where: The approximations
    value: abs(log(slow_recovery.I_final / slow_recovery.settings.I) / 5 / slow_recovery.settings.beta - 1) < 0.05
    note: >-
      We take “far” as a hundredfold, and “about” as within 5%. At our rates for New York it is only
      {{ open.settings.beta / open.settings.gamma | 2 }}-fold, and the growth is {{ 1 - log(at(open.I, 5) / at(open.I, 0)) / 5 / open.settings.beta | 2% }} slower.
  late_decay:
    statement: Once recovery far outruns infection, I decays at about the rate γ.
    where: The approximations
    value: abs(log(at(open.I, 90) / at(open.I, 100)) / 10 / open.settings.gamma - 1) < 0.05
    note: We take “about” as within 5%.
  rise_and_fall:
    statement: S falls, while I rises and then falls back.
    where: On the quiver plot
    value: largest_fall(-open.S) < 1e-9 and 0 < open.I_peak_time < 100
  parameters:
    statement: The example code's values approximate New York from 8 to 20 March 2020.
    where: Before task 1
    note: The code and its values are lost. Ours are calibrated to that period, so they cannot test the claim.
