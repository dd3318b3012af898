# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: SEIR for Wuhan
source: A student's report [@wuhan], with values from @wang.
prose: report/studies/wuhan_seir.md
conclusion: >-
  The report's comparisons of peaks all hold. But {{ at(starts_to_the_end.S_final / (starts_to_the_end.R_final + starts_to_the_end.S_final), 40) | 2% }} of the people are never
  infected, where it says that none escape, and its code models a town a hundredth the size of Wuhan.

datasets:
  china:
    title: Mainland China
    files: data/china_totals.csv
    end: 2020-03-10
    counts: cumulative
    credit: Figures of Johns Hopkins University (JHU CSSE, CC BY 4.0), as compiled by Sudalai Rajkumar on Kaggle [@kaggle].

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
  sets_listing: {<<: *sets, set: {I: 80, S: 110000}}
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
    intervals: true
    bootstrap: 100
  no_intervention:
    <<: *intervention
    set: {q: 0, T: intervention.parameters.T}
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
    size: &four [6.4, 3.5]
    source: Figure 4.1, as the text describes it
    caption: Among 11 million people, more first cases bring the same wave forward. S ends well above zero.
  fig_4_1_listing:
    <<: *solutions
    of: starts_listing
    source: Figure 4.1, as the listing draws it
    caption: Among the listing's 110,000, the wave is far earlier, and more first cases also raise its peak.
  fig_4_2: &planes
    kind: pairs
    of: starts
    size: *four
    source: Figure 4.2, as the text describes it
    caption: Each pair of states, among 11 million. The four runs lie on one path, along which S and R never return to their start.
  fig_4_2_listing:
    <<: *planes
    of: starts_listing
    source: Figure 4.2, as the listing draws it
    caption: Among 110,000 the paths lie apart, since the first cases are a larger share of the people.
  fig_4_3:
    <<: *solutions
    of: sets
    source: Figure 4.3, as the text describes it
    caption: Four sets of parameters among 11 million. Only the lower R₀ leaves more people susceptible in the end.
  fig_4_3_listing:
    <<: *solutions
    of: sets_listing
    source: Figure 4.3, as the listing draws it
    caption: The same among 110,000. The peaks of I keep their order, and all come sooner.
  sir_solutions: &appendix
    <<: *solutions
    of: sir_starts
    size: &three [6.4, 1.9]
    source: the appendix, SIR
    caption: More first cases bring the wave forward, as in SEIR.
  sir_planes: {kind: pairs, of: sir_starts, size: *three, source: "the appendix, SIR", caption: In pairs of states the four runs all but coincide.}
  sir_sets: {<<: *appendix, of: sir_sets, caption: "Faster recovery spares more people. Faster infection reaches almost everyone."}
  predator_plane:
    kind: phase_plane
    of: predator_starts
    size: &half [3.2, 2.7]
    source: the appendix, Lotka–Volterra
    caption: Two closed orbits. Both hug the axes, where one kind nearly dies out.
  predator_sets:
    <<: *appendix
    of: predator_sets
    source: the appendix, Lotka–Volterra
    caption: Predator and prey from (5, 5). Both kinds come in short bursts, with long gaps between.
  whale_plane:
    kind: phase_plane
    of: whales
    equilibria: whale_rest
    size: *half
    source: the appendix, whales
    caption: Three runs of the whale model wind onto one limit cycle.
  whale_solutions: {<<: *appendix, of: whales, source: "the appendix, whales", caption: "The whale model's three runs settle on one rhythm, each in its own phase."}
  whale_diagram:
    kind: bifurcation
    of: [whale_branches, whale_peaks]
    size: [6.4, 2.4]
    beyond: true
    caption: Where the equilibrium turns unstable, at the Hopf point, the cycle is born. The dots are the prey's peaks on it.
  drop_fit:
    kind: fit
    of: intervention
    y_label: New cases (people a day)
    size: [3.2, 2.9]
    beyond: true
    caption: The fit follows the rise and the fall of the daily cases, but overshoots their plateau and misses the spike of 13 February.
  reproduction:
    kind: time_series
    of: intervention_run
    show: R_eff
    levels: {Threshold: 1}
    dates: 2020-01-22
    size: [3.2, 2.9]
    beyond: true
    caption: Its effective reproduction number drops from far above one to nearly zero.

tables:
  starts:
    of: starts_to_the_end
    caption: By the number of first cases, among 11 million. Only the day of the peak moves much.
    columns: {I(0): I, Peak of I: I_peak, Day: I_peak_time, Peak of E: E_peak, Share ever infected: R_final / (R_final + S_final)}
  sets:
    of: sets_to_the_end
    caption: By set of parameters, from 80 first cases among 11 million. Only R₀ moves the last column.
    columns: {Parameters: scenario, Peak of I: I_peak, Day: I_peak_time, Peak of E: E_peak, Share ever infected: R_final / (R_final + S_final)}

claims:
  confirmed:
    statement: By 17 February 2020, mainland China had 72,436 confirmed cases.
    where: Section 1
    published: 72,436
    note: The source does not say whose count this is. That of Johns Hopkins University, which it does not cite, is {{ at(china.confirmed, 26) }}.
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
    statement: The susceptible people at the start.
    where: Section 4.1 and the appendix
    published: 11,000,000
    listing: 110,000
    note: >-
      I peaks at {{ base.I_peak }} on day {{ base.I_peak_time | 3 }} with the first, and at {{ at(starts_listing.I_peak, 40) }} on day
      {{ at(starts_listing.I_peak_time, 40) | 3 }} with the second.
    impact: >-
      The code that draws the figures has 110,000 people, where the text has Wuhan's 11 million. Its wave peaks
      {{ base.I_peak_time - at(starts_listing.I_peak_time, 40) | 2 }} days earlier.
  final_size:
    statement: Everyone goes through the disease.
    where: Section 4.2
    published: "1.00"
    value: at(starts_to_the_end.R_final / (starts_to_the_end.R_final + starts_to_the_end.S_final), 40)
    difference: conclusion
    note: >-
      This is the share ever infected. With the listing's population it is
      {{ at(starts_listing.R_final / (starts_listing.R_final + starts_listing.S_final), 40) | 3 }} after a year.
    impact: >-
      In the source's own model, {{ at(starts_to_the_end.S_final, 40) / 1e6 | 2 }} million of Wuhan's 11 million people are never infected. It says that everyone is.
  exposed_fall:
    statement: E falls at first.
    where: Section 4.2
    value: at(base.E, 1) < at(base.E, 0)
  higher_peak:
    statement: More first cases give a higher peak.
    where: Section 4.2
    value: at(starts_listing.I_peak, 40) < at(starts_listing.I_peak, 80) < at(starts_listing.I_peak, 160) < at(starts_listing.I_peak, 300)
    note: >-
      From 40 to 300 cases it rises by {{ at(starts_listing.I_peak, 300) / at(starts_listing.I_peak, 40) - 1 | % }} among the listing's 110,000. Among 11 million
      it rises by only {{ at(starts.I_peak, 300) / at(starts.I_peak, 40) - 1 | 2% }}.
  not_closed:
    statement: The trajectories are not closed, so the solutions are not periodic.
    where: Section 4.3
    value: largest_fall(-base.S) < 1e-3 and base.S_final < base.settings.S / 2
    note: S never rises, so it cannot return to its start.
  peaks_close:
    statement: The peaks of E and I come close together.
    where: Section 4.3
    value: abs(base.I_peak_time - base.E_peak_time) < 18
    note: We take “close” as within one infectious period. They are {{ base.I_peak_time - base.E_peak_time | 3 }} days apart.
  lower_r0:
    statement: At R₀ = 2 fewer people are infected.
    where: Section 4.4
    value: sets_to_the_end.low_r0.R_final < sets_to_the_end.covid.R_final
    note: The share is {{ sets_to_the_end.low_r0.R_final / (sets_to_the_end.low_r0.R_final + sets_to_the_end.low_r0.S_final) }}.
  short_latency:
    statement: A shorter latent period raises the peak of I.
    where: Section 4.4
    value: sets.short_latency.I_peak > sets.covid.I_peak and sets_listing.short_latency.I_peak > sets_listing.covid.I_peak
  short_illness:
    statement: A shorter infectious period raises the peak of E.
    where: Section 4.4
    value: sets.short_illness.E_peak > sets.covid.E_peak and sets_listing.short_illness.E_peak > sets_listing.covid.E_peak
  runge_kutta:
    statement: The solutions are computed by the classical Runge–Kutta method.
    where: Section 4 and the appendix
    value: runge_kutta.holds
    note: The listing averages four predicted states in place of four slopes, which comes to the same.
