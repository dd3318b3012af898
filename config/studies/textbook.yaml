# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: Predators, chaos and a first epidemic
source: Sections 2.1 to 2.3 of a modelling textbook [@textbook].
prose: report/studies/textbook.md
conclusion: >-
  The three classic models behave as the textbook says. But its predators' orbit is neither a circle nor a limit cycle, and its
  code for Euler's method is another method.

simulations:
  accurate: &predators
    model: lotka_volterra
    until: 50
    every: 0.05
    outputs: {V: k3 * x - k4 * log(x) + k2 * y - k1 * log(y)}
    conserved: V
  euler: {<<: *predators, method: euler, step: 0.01}
  listing: {<<: *predators, method: euler_in_place, step: 0.01}
  rk4: {<<: *predators, method: rk4, step: 0.01}
  attractor: {model: lorenz, until: 50, every: 0.01, method: euler, step: 0.01}
  lorenz_run: {model: lorenz, until: 40, every: 0.02, method: compiled, rtol: 1e-13}
  lorenz_nudged: {model: lorenz, until: 40, every: 0.02, method: compiled, rtol: 1e-13, set: {x: 1e-6}}
  epidemic: {model: sir, until: 160, every: 0.5}
  epidemic_end: {model: sir, until: 1000, every: 10}

sweeps:
  orbits: {model: lotka_volterra, vary: {x: [5, 20, 50, 90]}, set: {y: 25}, until: 60, every: 0.05}
  orbit_sizes: {model: lotka_volterra, vary: {x: {from: 2, to: 98, count: 49}}, set: {y: 25}, until: 100}
  by_k1: {model: lotka_volterra, vary: {k1: {from: 0.25, to: 1, count: 31}}, until: 200}
  by_k2: {model: lotka_volterra, vary: {k2: {from: 0.01, to: 0.04, count: 31}}, until: 200}
  by_k3: {model: lotka_volterra, vary: {k3: {from: 0.002, to: 0.008, count: 31}}, until: 200}
  by_k4: {model: lotka_volterra, vary: {k4: {from: 0.2, to: 0.8, count: 31}}, until: 200}
  by_rho: {model: lorenz, vary: {rho: [0.5, 2, 5, 10, 14, 18, 21, 23, 24, 25, 28, 35, 45]}, until: 25, every: 0.015}
  lorenz_peaks: {model: lorenz, vary: {rho: {from: 25, to: 200, count: 176}}, until: 60, settle: 35, attractor: z}
  by_beta: {model: sir, vary: {beta: [0.15, 0.2, 0.3, 0.5]}, until: 240, every: 1}
  by_gamma: {model: sir, vary: {gamma: [0.05, 0.1, 0.15, 0.25]}, until: 240, every: 1}
  by_start: {model: sir, vary: {I: [1, 10, 100, 500]}, until: 240, every: 1}
  by_rates:
    model: sir
    vary: {beta: {from: 0.05, to: 0.6, count: 111}, gamma: {from: 0.02, to: 0.3, count: 113}}
    until: 2000

equilibria:
  predators: {model: lotka_volterra, title: Equilibria of the predator and prey model}
  lorenz: {model: lorenz, title: Equilibria of the Lorenz system}
  epidemic_rest: {model: sir, title: Equilibria of the SIR model}
  below_hopf: {model: lorenz, set: {rho: 470 / 19 - 0.01}, listed: false}
  above_hopf: {model: lorenz, set: {rho: 470 / 19 + 0.01}, listed: false}

analyses:
  v_is_conserved:
    kind: identity
    model: lotka_volterra
    left: rate(k3 * x - k4 * log(x) + k2 * y - k1 * log(y))
  total_is_conserved: {kind: identity, model: sir, left: rate(S + I + R)}
  chaos: {kind: lyapunov, model: lorenz, until: 5000, settle: 50}
  lorenz_branches: {kind: bifurcation, model: lorenz, vary: {rho: [0, 30]}}
  outbreaks: {kind: ensemble, model: sir, until: 240, every: 2, runs: 2000, beyond: true}

figures:
  fig_2_1:
    kind: time_series
    of: {text: euler, listing: listing}
    size: &half [3.2, 2.7]
    source: Figure 2.1
    caption: Euler's method at step 0.01, as the text defines it and as the listing does it. The predators peak after the prey.
  drift:
    kind: time_series
    of: {"Euler, text": euler, "Euler, listing": listing, RK4: rk4}
    show: V_drift
    size: *half
    caption: The error in V, which should stay constant. Only that of the text's method keeps growing.
  fig_2_2:
    kind: phase_plane
    of: rk4
    field: false
    size: *half
    source: Figure 2.2
    caption: The orbit, by RK4 at step 0.01. It closes, and is far from a circle.
  fig_2_3:
    kind: phase_plane
    model: lotka_volterra
    x_range: [0, 350]
    y_range: [0, 70]
    arrows: speed
    nullclines: [x, y]
    size: *half
    source: Figure 2.3
    caption: The field. Its arrows are longest where both kinds are many, and vanish where the dashed lines cross.
  fig_2_4:
    kind: phase_plane
    of: rk4
    x_range: [0, 350]
    y_range: [0, 75]
    arrows: speed
    equilibria: predators
    size: *half
    source: Figure 2.4
    caption: The orbit follows the field anticlockwise, around one of the two equilibria.
  orbits:
    kind: phase_plane
    of: orbits
    field: false
    equilibria: predators
    size: *half
    source: the first exercise of section 2.1
    caption: Each start has a closed orbit of its own. All begin with 25 predators.
  orbit_sizes:
    kind: curves
    of: orbit_sizes
    show: {Range of the prey: x_peak - x_min, Period: x_period}
    panels: series
    x_label: Prey at the start (animals)
    size: [6.4, 1.8]
    source: the first exercise of section 2.1
    caption: As the start nears the equilibrium's 100 prey, the orbit shrinks to nothing, but its period does not.
  periods:
    kind: curves
    of: [by_k1, by_k2, by_k3, by_k4]
    show: {Period: x_period}
    panels: runs
    size: [6.4, 3]
    source: the second exercise of section 2.1
    caption: The period as each constant goes from half to twice its value. The two rates k₁ and k₄ move it most.
  fig_2_5:
    kind: trajectory_3d
    of: attractor
    view: [30, -15]
    size: &solid [3.2, 3.1]
    source: Figure 2.5
    caption: The Lorenz attractor, by the source's 5,000 Euler steps of 0.01. The path loops around one wing, then the other.
  parting:
    kind: time_series
    of: {x(0) = 0: lorenz_run, x(0) = 0.000001: lorenz_nudged}
    show: x
    size: [6.4, 2]
    source: the exercises of section 2.2
    caption: The same two runs look the same for a long time, and then part.
  gap:
    kind: time_series
    of: lorenz_run
    show: {Distance between the runs: "sqrt((x - lorenz_nudged.x)^2 + (y - lorenz_nudged.y)^2 + (z - lorenz_nudged.z)^2)"}
    log: y
    size: *solid
    source: the exercises of section 2.2
    caption: Two accurate runs start a millionth apart. On the attractor their distance grows exponentially, until it is as large as the attractor.
  by_rho:
    kind: slider
    of: by_rho
    x: x
    show: {Path: z}
    y_label: z
    start: {rho: 28}
    compare: {rho: [10]}
    source: the exercises of section 2.2
    caption: >-
      The path from t = 0 to 25, seen from the side. For small ρ it winds onto an equilibrium. At 28 it keeps changing wings.
  lorenz_branches:
    kind: bifurcation
    of: lorenz_branches
    size: *half
    source: the last exercise of section 2.2
    caption: The equilibria against ρ. At the source's value of 28, none is stable.
  lorenz_peaks:
    kind: bifurcation
    of: lorenz_peaks
    size: *half
    source: the last two exercises of section 2.2
    caption: The peaks of z from t = 35 to 60. A smear is chaos; near ρ = 100 and 160 the path repeats.
  fig_2_6:
    kind: time_series
    of: epidemic
    size: *solid
    source: Figure 2.6
    caption: One wave passes, and leaves a fifth of the people untouched.
  by_beta: &exercise
    kind: time_series
    of: by_beta
    panels: series
    size: [6.4, 1.9]
    source: the exercises of section 2.3
    caption: A higher rate of infection makes the wave earlier and larger.
  by_gamma: {<<: *exercise, of: by_gamma, caption: "Faster recovery makes it smaller, and at γ = 0.25, above β, there is none."}
  by_start: {<<: *exercise, of: by_start, caption: "More first cases make it earlier and, when they are many, higher."}
  final_sizes:
    kind: heat_map
    of: by_rates
    show: {Ever infected (people): R_final}
    x_label: β (per day)
    y_label: γ (per day)
    size: [4.6, 2.6]
    source: the exercises of section 2.3
    caption: The final size is the same along each line through the origin, so only β/γ matters. An epidemic needs β above γ.
  epidemic_3d:
    kind: trajectory_3d
    of: epidemic
    lines: {Equilibria: [[1000, 0, 0], [0, 0, 1000]]}
    size: *solid
    source: the last exercise of section 2.3
    caption: The same wave in the space of its states. It leaves the line of equilibria, where no one is infected, and returns further along.
  outbreaks:
    kind: fan
    of: outbreaks
    show: [I, R]
    size: [6.4, 2.3]
    beyond: true
    caption: Two thousand random outbreaks from one case among 1,000 people. About half die out, so the bands reach down to zero.

claims:
  prey_equilibrium:
    statement: The second equilibrium has 100 prey.
    where: Section 2.1
    published: 100
    value: predators.equilibria.2.state.x
  predator_equilibrium:
    statement: The second equilibrium has 25 predators.
    where: Section 2.1
    published: 25
    value: predators.equilibria.2.state.y
  origin:
    statement: The origin is an equilibrium.
    where: Section 2.1
    value: abs(predators.equilibria.1.state.x) + abs(predators.equilibria.1.state.y) < 1e-9
  periodic:
    statement: Both populations are periodic, and out of phase.
    where: Section 2.1
    value: abs(accurate.x_period - accurate.y_period) < 1e-4 and abs(sin(pi * (accurate.x_peak_time - accurate.y_peak_time) / accurate.x_period)) > 0.1
    note: The period is {{ accurate.x_period | 6 }}.
  circular:
    statement: The orbit is circular, around the equilibrium.
    where: Section 2.1
    value: abs((accurate.x_peak - predators.equilibria.2.state.x) / (predators.equilibria.2.state.x - accurate.x_min) - 1) < 0.25
    difference: wording
    note: >-
      On axes of any scale, a circle reaches equally far to either side of its centre. We allow the two to differ by 25%. The prey go
      {{ accurate.x_peak - predators.equilibria.2.state.x | 3 }} above their equilibrium and {{ predators.equilibria.2.state.x - accurate.x_min | 2 }} below.
  limit_cycle:
    statement: The orbit is a limit cycle.
    where: Section 2.1
    value: not v_is_conserved.holds and predators.equilibria.2.growth_rate > 0
    difference: wording
    note: >-
      A limit cycle is isolated, and draws nearby orbits in. Here V is conserved, so each start has a closed orbit of its own,
      as the source itself goes on to say. The word for this equilibrium is a centre.
  orbit_depends_on_start:
    statement: The orbit's size changes with the initial state.
    where: Section 2.1
    value: highest(orbit_sizes.x_peak) > 2 * lowest(orbit_sizes.x_peak)
  euler_listing:
    statement: The method by which the predators and prey are solved.
    where: Section 2.1 and Listing 2.1
    published: forward Euler
    listing: each new value overwrites the old at once
    value: abs(listing.x_final - euler.x_final) < 1e-6
    note: >-
      The largest error in V is then {{ highest(abs(listing.V_drift)) | 2 }}, against {{ highest(abs(euler.V_drift)) | 3 }} for forward Euler.
  rk4_better:
    statement: RK4 is more accurate than Euler's method at the same step.
    where: Section 2.1
    value: abs(rk4.x_final - accurate.x_final) < abs(euler.x_final - accurate.x_final)
  chaos:
    statement: At σ = 10, ρ = 28 and β = 8/3 the Lorenz system depends sensitively on its start.
    where: Section 2.2
    value: chaos.exponent > 5 * chaos.standard_error
    note: The largest Lyapunov exponent is {{ chaos.exponent | 3 }}.
  two_wings:
    statement: The trajectory moves between two wings.
    where: Section 2.2
    value: lowest(lorenz_run.x, 20, 40) < lorenz.equilibria.3.state.x and highest(lorenz_run.x, 20, 40) > lorenz.equilibria.2.state.x
  population_constant:
    statement: S + I + R stays constant.
    where: Section 2.3
    value: total_is_conserved.holds
  s_falls:
    statement: S only falls, and R only rises.
    where: Section 2.3
    value: largest_fall(-epidemic.S) < 1e-6 and largest_fall(epidemic.R) < 1e-6
  i_peaks:
    statement: I rises to a peak and then tends to zero.
    where: Section 2.3
    value: 0 < epidemic.I_peak_time < 160 and epidemic_end.I_final < 1e-6
    note: The peak is {{ epidemic.I_peak | 5 }} people, on day {{ epidemic.I_peak_time }}.
