# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: SEIR for Wuhan
source: A student's report of December 2021 on the SEIR model and coronavirus disease 2019 cases in Wuhan.
prose: report/studies/wuhan_seir.md

datasets:
  china:
    title: Mainland China
    files: data/china_totals.csv
    end: 2020-03-10
    credit: Figures of JHU CSSE (CC BY 4.0), as compiled by Sudalai Rajkumar on Kaggle.

simulations:
  base: {model: seir, until: 365, every: 0.5}
  intervention_run:
    model: seir_intervention
    beyond: true
    set:
      R0: intervention.parameters.R0
      T: intervention.parameters.T
      q: intervention.parameters.q
      E: intervention.parameters.E
    until: 48
    every: 0.1
    reproduction: true

sweeps:
  starts: &starts {model: seir, vary: {I: [40, 80, 160, 300]}, until: 365, every: 1}
  starts_listing: {<<: *starts, set: {S: 110000}}
  sets: &sets
    model: seir
    set: {I: 80}
    scenarios:
      covid: {R0: 2.6}
      short_illness: {gamma: 2/18}
      short_latency: {sigma: 2/5.2}
      low_r0: {R0: 2}
    labels:
      covid: As for COVID-19
      short_illness: Infectious period halved
      short_latency: Latent period halved
      low_r0: R₀ = 2
    until: 365
    every: 1
  sets_to_the_end: {<<: *sets, until: 3000, every: null}
  starts_to_the_end: {<<: *starts, until: 3000, every: null}
  sir_starts: {model: sir, set: {beta: 1/5.2, gamma: 1/18}, scenarios: &sir_starts {
      first: {I: 40, N: 110040}, second: {I: 80, N: 110080}, third: {I: 160, N: 110160}, fourth: {I: 300, N: 110300}},
    labels: {first: I(0) = 40, second: I(0) = 80, third: I(0) = 160, fourth: I(0) = 300}, until: 365, every: 1}
  sir_sets:
    model: sir
    set: {beta: 1/5.2, gamma: 1/18, I: 80, N: 110080}
    scenarios: {covid: {beta: 1/5.2}, short_illness: {gamma: 2/18}, fast: {beta: 2/5.2}}
    labels: {covid: "β = 1/5.2, γ = 1/18", short_illness: γ doubled, fast: β doubled}
    until: 365
    every: 1
  # The appendix's c is the predators' death rate, k4, and its d their gain, k3.
  predator_starts:
    model: lotka_volterra
    set: &ones {k1: 1, k2: 1, k3: 1, k4: 1}
    scenarios: {ten: {x: 10, y: 10}, five: {x: 5, y: 5}}
    labels: {ten: "From (10, 10)", five: "From (5, 5)"}
    until: 25
    every: 0.01
  predator_sets:
    model: lotka_volterra
    set: {x: 5, y: 5}
    scenarios: {ones: *ones, rising: {k1: 1, k2: 2, k4: 3, k3: 4}}
    labels: {ones: a = b = c = d = 1, rising: "a, b, c, d = 1, 2, 3, 4"}
    until: 50
    every: 0.02
  whales:
    model: whale
    scenarios: {first: {p: 1, h: 8}, second: {p: 8, h: 1}, third: {p: 6, h: 6}}
    labels: {first: "From (1, 8)", second: "From (8, 1)", third: "From (6, 6)"}
    until: 100
    every: 0.04
  whale_peaks: {model: whale, vary: {k: {from: 0.5, to: 7.5, count: 29}}, until: 500, settle: 400, attractor: p}

fits:
  intervention: &intervention
    title: A drop in transmission, fitted to the daily cases
    model: seir_intervention
    beyond: true
    data: china
    observe: {new(cases): new_confirmed}
    loss: negbin
    estimate: {R0: [1, 40], T: [1, 30], q: [0, 1], E: [100, 20000]}
    derived: {R_after: R0 * (1 - q)}
    intervals: true
    bootstrap: 100
  no_intervention:
    <<: *intervention
    set: {q: 0}
    estimate: {R0: [0.01, 40], E: [100, 100000]}
    intervals: false
    bootstrap: 0
    listed: false

equilibria:
  rest: {model: seir, title: Equilibria of the SEIR model}
  whale_rest: {model: whale, title: Equilibria of the whale model}

analyses:
  whale_branches: {kind: bifurcation, model: whale, vary: {k: [0.5, 7.5]}, searches: 3}
  all_removed: {kind: identity, model: seir, left: rate(S)^2 + rate(E)^2 + rate(I)^2 + rate(R)^2, at: {S: 0, E: 0, I: 0}}
  runge_kutta:
    kind: identity
    functions: f
    let:
      k1: y + h * f(y)
      k2: y + h * f((y + k1) / 2)
      k3: y + h * f((y + k2) / 2)
      k4: y + h * f(k3)
      r1: f(y)
      r2: f(y + h * r1 / 2)
      r3: f(y + h * r2 / 2)
      r4: f(y + h * r3)
    left: (k1 + 2 * k2 + 2 * k3 + k4) / 6
    right: y + h * (r1 + 2 * r2 + 2 * r3 + r4) / 6

figures:
  fig_4_1: &solutions
    kind: time_series
    of: starts
    panels: series
    source: Figure 4.1
    caption: Solutions for four numbers of first cases, among 11 million people.
  fig_4_1_listing: {<<: *solutions, of: starts_listing, source: "Figure 4.1, as the listing makes it", caption: "The same among the listing's 110,000 people."}
  fig_4_2: {kind: pairs, of: starts, source: Figure 4.2, caption: "The six phase planes, in which the four runs all but coincide."}
  fig_4_3: {<<: *solutions, of: sets, source: Figure 4.3, caption: "Four sets of parameters, from 80 first cases."}
  sir_solutions: {<<: *solutions, of: sir_starts, source: "the appendix, SIR", caption: "The appendix's SIR model among 110,000 people."}
  sir_planes: {kind: pairs, of: sir_starts, source: "the appendix, SIR", caption: Its three phase planes.}
  sir_sets: {<<: *solutions, of: sir_sets, source: "the appendix, SIR", caption: Its three sets of parameters.}
  predator_plane: {kind: phase_plane, of: predator_starts, source: "the appendix, Lotka–Volterra", caption: Two orbits with all constants at one.}
  predator_sets: {<<: *solutions, of: predator_sets, source: "the appendix, Lotka–Volterra", caption: "Two sets of constants, from (5, 5)."}
  whale_plane:
    kind: phase_plane
    of: whales
    equilibria: whale_rest
    source: the appendix, whales
    caption: Three runs of the whale model wind onto one limit cycle, around an unstable focus.
  whale_solutions: {<<: *solutions, of: whales, source: "the appendix, whales", caption: The same runs over time.}
  whale_diagram:
    kind: bifurcation
    of: [whale_branches, whale_peaks]
    beyond: true
    caption: The whale model's equilibria against the prey's capacity k, and the peaks of the prey from t = 400 to 500.
  drop_fit:
    kind: fit
    of: intervention
    y_label: New cases (people a day)
    beyond: true
    caption: Daily confirmed cases in mainland China, and the fit with one drop in transmission.
  reproduction:
    kind: time_series
    of: intervention_run
    show: R_eff
    levels: {Threshold: 1}
    x_label: Days since 22 January 2020
    beyond: true
    caption: The effective reproduction number of that fit.

tables:
  starts:
    of: starts_to_the_end
    caption: Peaks and final sizes by the number of first cases.
    columns: {I(0): I, Peak of I: I_peak, Day: I_peak_time, Peak of E: E_peak, Share ever infected: R_final / (R_final + S_final)}
  sets:
    of: sets_to_the_end
    caption: Peaks and final sizes by set of parameters, from 80 first cases.
    columns: {Parameters: scenario, Peak of I: I_peak, Day: I_peak_time, Peak of E: E_peak, Share ever infected: R_final / (R_final + S_final)}

claims:
  confirmed:
    statement: By 17 February 2020, mainland China had 72,436 confirmed cases.
    where: Section 1
    published: 72,436
    value: at(china.confirmed, 26)
    note: Our totals are JHU's. Why the source's is {{ 72436 - at(china.confirmed, 26) }} higher is not known.
  r0:
    statement: The model's basic reproduction number is 2.6.
    where: Section 4.1
    published: 2.6
    value: rest.r0
  equilibria:
    statement: At an equilibrium no one is exposed or infectious, and such states form lines.
    where: Section 3.1
    value: rest.count == 1 and rest.equilibria.1.dimension == 1 and rest.equilibria.1.state.E + rest.equilibria.1.state.I == 0
  all_removed:
    statement: (0, 0, 0, N) is an equilibrium.
    where: Section 3.1
    value: all_removed.holds
    note: It is one end of that line.
  population:
    statement: The runs start with 11 million susceptible people.
    where: Section 4.1 and the appendix
    published: 11,000,000
    value: at(starts_listing.S_peak, 40)
    note: >-
      This is the listing's value. With it, I peaks at {{ at(starts_listing.I_peak, 40) }} on day
      {{ at(starts_listing.I_peak_time, 40) | 3 }}, in place of {{ base.I_peak }} on day {{ base.I_peak_time }}.
    impact: The listing models a town a hundredth the size of Wuhan, with a peak {{ base.I_peak_time - at(starts_listing.I_peak_time, 40) | 2 }} days earlier.
  final_size:
    statement: Everyone goes through the disease.
    where: Section 4.2
    published: "1.00"
    value: at(starts_to_the_end.R_final / (starts_to_the_end.R_final + starts_to_the_end.S_final), 40)
    note: The share ever infected. An epidemic ends for lack of cases while some people are still susceptible.
    impact: At R₀ = 2.6 about {{ at(starts_to_the_end.S_final, 40) / 1e6 | 2 }} million people are never infected.
  exposed_fall:
    statement: E falls at first.
    where: Section 4.2
    value: at(base.E, 1) < at(base.E, 0)
  higher_peak:
    statement: More first cases give a higher peak.
    where: Section 4.2
    value: at(starts.I_peak, 40) < at(starts.I_peak, 80) < at(starts.I_peak, 160) < at(starts.I_peak, 300)
    note: Only just. From 40 to 300 cases it rises by {{ at(starts.I_peak, 300) / at(starts.I_peak, 40) - 1 | 2% }}.
  peaks_close:
    statement: The peaks of E and I come close together.
    where: Section 4.3
    value: abs(base.I_peak_time - base.E_peak_time) < 18
    note: Taking "close" as within one infectious period. They are {{ base.I_peak_time - base.E_peak_time | 3 }} days apart.
  lower_r0:
    statement: At R₀ = 2 fewer people are infected, and not everyone.
    where: Section 4.4
    value: sets_to_the_end.low_r0.R_final < sets_to_the_end.covid.R_final
    note: The share is {{ sets_to_the_end.low_r0.R_final / (sets_to_the_end.low_r0.R_final + sets_to_the_end.low_r0.S_final) }}.
  short_latency:
    statement: A shorter latent period raises the peak of I.
    where: Section 4.4
    value: sets.short_latency.I_peak > sets.covid.I_peak
  short_illness:
    statement: A shorter infectious period raises the peak of E.
    where: Section 4.4
    value: sets.short_illness.E_peak > sets.covid.E_peak
  runge_kutta:
    statement: The listing's step is the classical Runge–Kutta step.
    where: The appendix
    value: runge_kutta.holds
    note: It averages four predicted states in place of four slopes, which comes to the same.
