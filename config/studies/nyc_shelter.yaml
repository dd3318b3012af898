# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: Shelter in place in New York
source: A course exercise on the SIRD model and New York City's order of 20 March 2020.
prose: report/studies/nyc_shelter.md

datasets:
  anchors:
    title: New York City
    files: data/nyc_anchors.csv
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

sweeps:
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
    scenarios: {below: {beta: 0.5 / 14}, above: {beta: 1.5 / 14}}
    until: 100

equilibria:
  rest: {model: sird, set: *calibrated, title: Equilibria of the calibrated model}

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
  flows: {kind: flow_diagram, model: sird, source: the first flow diagram, caption: The SIRD model.}
  quiver:
    kind: phase_plane
    of: open
    nullclines: [I]
    x_range: [0, 1]
    y_range: [0, 1]
    source: the quiver plot, and task 1a
    caption: The field in the plane of S and I. I peaks where the orbit crosses its nullcline, at S = γ/β.
  compartments:
    kind: time_series
    of: open
    until: [12, 50, 100]
    source: task 1c
    caption: All compartments without shelter, over 12, 50 and 100 days.
  first_days:
    kind: time_series
    of: open
    until: [12]
    log: y
    source: task 1c
    caption: The first 12 days again, on a logarithmic scale.
  cumulative: &cumulative
    kind: time_series
    of: open
    show: {Cumulative infected (people): cases, Cumulative dead (people): deaths}
    panels: series
    source: task 1d
    caption: The infected and the dead without shelter.
  shelter_compartments:
    kind: time_series
    of: shelter
    until: [50, 100]
    source: task 2b
    caption: All compartments with shelter, which sets S to 0.42 on day 12.
  shelter_cumulative: {<<: *cumulative, of: shelter, source: task 2c, caption: The infected and the dead with shelter.}
  comparison:
    <<: *cumulative
    of: &both {No shelter: open, Shelter from day 12: shelter}
    source: the closing question
    caption: The two courses compared.
  approximations:
    kind: time_series
    of: open
    show:
      Solution: I
      "Early: growth at βS − γ": at(open.I, 0) * exp((beta - gamma) * t)
      "Early, as in the source: growth at βS": at(open.I, 0) * exp(beta * t)
      "Late: decay at γ": at(open.I, 100) * exp(-gamma * (t - 100))
    log: y
    y_range: [1e-6, 3]
    y_label: Infected (share of the population)
    source: the approximations
    caption: The early and late exponentials over the solution without shelter.
  carriers:
    kind: flow_diagram
    model: seir_carriers
    source: the second flow diagram
    caption: Our reading of the model with exposed people and carriers, for which the source gives no equations.
  reproduction:
    kind: time_series
    of: *both
    show: R_eff
    levels: {Threshold: 1}
    beyond: true
    caption: The effective reproduction number, βS/γ.
  futures:
    kind: fan
    of: futures
    show: {Cumulative infected (people): cases, Cumulative dead (people): deaths}
    beyond: true
    caption: Five hundred runs with shelter, by tau-leaping, with β, γ and f drawn for each.
  sensitivity:
    kind: sensitivity
    of: deaths_by_day_50
    beyond: true
    caption: Sobol indices of the deaths by day 50 with shelter, with 95% error bars.

tables:
  outcomes:
    caption: Cumulative counts, in people.
    source: tasks 1d and 2c
    columns: [Day, Infected, Infected with shelter, Dead, Dead with shelter]
    rows:
      Day 12: ["at(open.cases, 12)", "at(shelter.cases, 12)", "at(open.deaths, 12)", "at(shelter.deaths, 12)"]
      Day 50: ["at(open.cases, 50)", "at(shelter.cases, 50)", "at(open.deaths, 50)", "at(shelter.deaths, 50)"]
      Day 100: [open.cases_final, shelter.cases_final, open.deaths_final, shelter.deaths_final]
    digits: 2
  assumptions:
    of: assumed_open
    caption: Day 100 under other assumptions, with β calibrated again for each γ.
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
    statement: Cases fail to rise when R₀ is below zero.
    where: On the reproductive ratio
    published: 0
    value: rest.r0 * rest.settings.gamma / (rest.settings.gamma + rest.equilibria.1.growth_rate)
    note: A slip for one. The recomputed value is the R₀ at which the growth rate is zero.
  threshold_above:
    statement: Cases rise when R₀ is above one.
    where: On the reproductive ratio
    value: thresholds.above.I_peak_time > 0 and thresholds.below.I_peak_time == 0
  nullcline:
    statement: dI/dt is zero where βSI = γI.
    where: On the nullcline
    value: nullcline.holds
  early_growth:
    statement: Early on, I grows at about the rate βS.
    where: The approximations
    value: abs(log(at(open.I, 5) / at(open.I, 0)) / 5 / open.settings.beta - 1) < 0.05
    note: >-
      Taking "about" as within 5%. The rate is βS − γ = {{ rest.equilibria.1.growth_rate }} a day, not
      {{ open.settings.beta }}; by day 12 the source's curve is {{ exp(12 * open.settings.gamma) | 2 }} times too high.
  late_decay:
    statement: Late on, I decays at about the rate γ.
    where: The approximations
    value: abs(log(at(open.I, 90) / at(open.I, 100)) / 10 / open.settings.gamma - 1) < 0.05
    note: Taking "about" as within 5%.
  rise_and_fall:
    statement: S falls, while I rises and then falls back.
    where: On the quiver plot
    value: largest_fall(-open.S) < 1e-9 and 0 < open.I_peak_time < 100
  parameters:
    statement: The example code's values approximate New York from 8 to 20 March 2020.
    where: Before task 1
    note: The code and its values are lost. Ours are calibrated to that period, so they cannot test the claim.
