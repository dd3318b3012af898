# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: SIR reduced to one equation
source: A student project [@towey].
prose: report/studies/sir_rescaled.md
conclusion: >-
  The reduction to one equation is right, and so is the threshold of the model with waning immunity, once four slips are
  corrected. The code for its surface misses the fixed point wherever an epidemic can grow.

functions:
  surface:
    vary: {a: {from: 1.01, to: 10, count: 900}, b: {from: 0.01, to: 9, count: 900}}
    values: &fixed_point
      u: a / b + lambertw(-exp(-a / b) / b)
      residual: a - b * u - exp(-u)
  surface_listing:
    vary: {a: {from: 1.01, to: 10, count: 31}, b: {from: 0.01, to: 9, count: 120}}
    roots: {found: {of: a - b * found - exp(-found), from: 0}}
    values: *fixed_point
  family:
    scenarios: &five
      first: {a: 1.5, b: 0.9}
      second: {a: 2, b: 3.5}
      third: {a: 3.1, b: 2.5}
      fourth: {a: 3.1, b: 0.5}
      fifth: {a: 1.5, b: 3.5}
    labels:
      first: a = 1.5, b = 0.9
      second: a = 2, b = 3.5
      third: a = 3.1, b = 2.5
      fourth: a = 3.1, b = 0.5
      fifth: a = 1.5, b = 3.5
    vary: {u: {from: 0, to: 5, count: 101}}
    values: {f: a - b * u - exp(-u)}
  cases:
    scenarios: {<<: *five, sixth: {a: 1.1, b: 0.01}}
    labels: {first: Figure 4, second: Figure 5, third: Figure 6, fourth: Figure 7, fifth: Figure 8, sixth: Figure 9}
    values: {x0: 10000 / a, y0: 10000 - x0, <<: *fixed_point}

simulations:
  run_1: {model: sir_reduced, set: {a: 1.5, b: 0.9}, until: 3, every: 0.01}
  run_2: {model: sir_reduced, set: {a: 2, b: 3.5}, until: 3, every: 0.01}
  run_3: {model: sir_reduced, set: {a: 3.1, b: 2.5}, until: 3, every: 0.01}
  run_4: {model: sir_reduced, set: {a: 3.1, b: 0.5}, until: 3, every: 0.01}
  run_5: {model: sir_reduced, set: {a: 1.5, b: 3.5}, until: 3, every: 0.01}
  run_6: {model: sir_reduced, set: {a: 1.1, b: 0.01}, until: 50, every: 0.1}

sweeps:
  samples: {model: sir_reduced, set: {a: 1.2, b: 0.5}, vary: {u: [-0.28, 0.5, 4.5]}, until: 5, every: 0.025}
  by_a: {model: sir_reduced, vary: {a: {from: 0.05, to: 2.95, count: 30}}, until: 0.01}
  by_b:
    model: sir_reduced
    vary: {b: {from: 0.1, to: 3.5, count: 35}}
    until: 3
    outputs: {decay: log(I(t - 0.5) / I) / 0.5}

equilibria:
  roots: {model: sir_reduced, guess: {u: 0}, title: "Fixed points of the single equation, at a = 1.5 and b = 0.9"}
  field_roots: {model: sir_reduced, set: {a: 1.2, b: 0.5}, listed: false}
  sirs: {model: sirs_mass_action, title: "Equilibria of the SIRS model, at values of our choosing"}
  sirs_mild: {model: sirs_mass_action, set: {k: 0.0001}, listed: false}

analyses:
  # With m = 0 the SIRS model is the SIR model of sections 1 to 4.
  x_of_z: {kind: identity, model: sirs_mass_action, left: rate(x * exp(k * z / l)), at: {m: 0}}
  reduction:
    kind: identity
    model: sirs_mass_action
    let: {u: k * z / l, a: N / x0, b: l / (k * x0)}
    left: rate(u) / (k * x0)
    right: a - b * u - exp(-u)
    at: {m: 0, y: N - x - z, x: x0 * exp(-k * z / l)}
  equation_7: &seventh
    kind: identity
    model: sirs_mass_action
    let: {u: k * z / l, a: N / x0}
    left: rate(z) / x0
    right: l * (a - exp(-u * l / k) - u * l / (k * x0))
    at: {m: 0, y: N - x - z, x: x0 * exp(-k * z / l)}
  equation_7_mended: {<<: *seventh, right: l * (a - exp(-u) - u * l / (k * x0))}
  maximum: {kind: identity, model: sir_reduced, left: "diff(rate(u), u)", at: {u: -log(b)}}
  maximum_is_fixed: {kind: identity, model: sir_reduced, left: rate(u), at: {u: -log(b)}}
  first_slope: {kind: identity, model: sir_reduced, left: rate(I), right: I * (1 - b), at: {u: 0}}
  conservation: {kind: identity, model: sirs_mass_action, left: rate(x + y + z)}
  conservation_as_printed: {kind: identity, model: sirs_mass_action, left: rate(x + y + z), equations: {y: k * x * y + l * y}}
  fixed_point: {kind: identity, model: sirs_mass_action, left: rate(x)^2 + rate(y)^2 + rate(z)^2, at: &healthy {x: N, y: 0, z: 0}}
  jacobian_entry: {kind: identity, model: sirs_mass_action, left: "diff(rate(y), z)", right: m}
  eigenvalues: {kind: identity, model: sirs_mass_action, left: characteristic(s), right: s * (s - (k * N - l)) * (s + m), at: *healthy}
  threshold: {kind: bifurcation, model: sirs_mass_action, vary: {k: [0.00005, 0.0006]}}

figures:
  fig_1:
    kind: surface
    of: surface
    show: {$u_*$: u}
    log_values: true
    view: [22, 125]
    size: &solid [3.2, 3]
    source: Figure 1, as the text describes it
    caption: The fixed point on the source's grid, on a logarithmic scale. It is positive throughout, and soars as b nears zero.
  fig_1_listing:
    kind: surface
    of: surface_listing
    show: {Root: found}
    view: [18, -35]
    size: *solid
    source: Figure 1, as its listing computes it
    caption: What a root finder gives that starts at zero, on a coarser grid. For b below one it drops to the negative root, or stalls near zero.
  fig_2:
    kind: function_family
    of: family
    show: {f(u): f}
    levels: {Zero: 0}
    size: *solid
    source: Figure 2
    caption: The right-hand side for five pairs of a and b. Each curve falls through zero once; the fourth does so beyond u = 5.
  fig_3:
    kind: direction_field
    of: samples
    equilibria: field_roots
    x_range: [0, 5]
    y_range: [-5, 5]
    size: *solid
    source: Figure 3
    caption: The flow at a = 1.2 and b = 0.5. Solutions run to the upper fixed point, and away from the lower.
  fig_4: &run
    kind: time_series
    of: run_1
    show: [S, I, R]
    y_label: People
    size: [3.2, 1.9]
    source: Figure 4
    caption: a = 1.5, b = 0.9. Infections rise a little before they fall.
  fig_5: {<<: *run, of: run_2, source: Figure 5, caption: "a = 2, b = 3.5. They only fall."}
  fig_6: {<<: *run, of: run_3, source: Figure 6, caption: "a = 3.1, b = 2.5. They only fall, from a higher start."}
  fig_7: {<<: *run, of: run_4, source: Figure 7, caption: "a = 3.1, b = 0.5. They rise at first, and few stay susceptible."}
  fig_8: {<<: *run, of: run_5, source: Figure 8, caption: "a = 1.5, b = 3.5. Most people are spared."}
  fig_9: {<<: *run, of: run_6, source: Figure 9, caption: "a = 1.1, b = 0.01. Nearly everyone is ill at once."}
  threshold:
    kind: bifurcation
    of: threshold
    size: [6.4, 2.2]
    caption: With waning immunity, the state without infection is stable up to k = l/N. Beyond it the disease stays for good.

tables:
  cases:
    of: cases
    source: the table in section 7
    caption: The six runs, for N = 10,000. The first two counts are N/a and the rest of N, as in the source. The fixed point is where each run would settle.
    columns: {In the source: scenario, a: a, b: b, x₀: x0, y₀: y0, u*: u}
    digits: 7

claims:
  x_of_z:
    statement: Along every solution, $x = x_0 e^{-kz/l}$.
    where: Equation 4
    value: x_of_z.holds
  equation_7:
    statement: With $z = ul/k$, the exponential becomes $e^{-ul/k}$.
    where: Equation 7
    value: equation_7.holds
    difference: slip
    cause: {text: "the exponent should be $-u$, as it is in the next equation", value: equation_7_mended.holds}
  reduction:
    statement: Rescaling reduces the model to $du/dτ = a - bu - e^{-u}$.
    where: Equation 9
    value: reduction.holds
  positive_start:
    statement: If $a > 0$, then $f(0) > 0$.
    where: Section 5
    value: lowest(by_a.u_final) > 0
    difference: slip
    cause: {text: "the condition should be $a > 1$", value: "lowest(by_a.u_final, 1, 3) > 0"}
  maximum:
    statement: $f$ has its maximum at $u = -\ln b$.
    where: Section 6
    value: maximum.holds
    note: The source calls this point $u_*$ too, but it is not the fixed point.
  one_fixed_point:
    statement: An epidemic has one fixed point.
    where: Section 6
    value: roots.count == 2 and roots.equilibria.2.state.u < 0 < roots.equilibria.1.state.u
    note: The other root of $f$ is negative, at {{ roots.equilibria.2.state.u }} for a = 1.5 and b = 0.9, and no epidemic reaches it.
  stable:
    statement: That fixed point is stable.
    where: Section 6
    value: roots.equilibria.1.growth_rate < 0
  root_finder:
    statement: What Figure 1 shows where b is below one.
    where: Section 5 and Appendix A
    published: the fixed point
    listing: the negative root, or no root
    value: highest(abs(surface_listing.found - surface_listing.u)) < 1e-6
    note: For a = 1.5 and b = 0.9 the listing's root finder ends at {{ roots.from_guess.u }}. The fixed point is {{ cases.first.u }}.
    impact: >-
      The code for the surface of fixed points, at which epidemics end, misses them in just those cases in which infections
      can grow. It finds a negative root there, or none.
  rise_below_one:
    statement: Infections rise at first for b below one, and only fall for b above one.
    where: Section 7
    value: first_slope.holds and run_1.I_peak_time > 0 and largest_fall(-run_2.I) < 1e-9
    note: At the start, $dy/dτ = (1 - b)y$.
  decay_rate:
    statement: The larger b is, the faster the infections decay.
    where: Section 7
    value: largest_fall(by_b.decay_final) < 1e-6 < highest(by_b.decay_final) - lowest(by_b.decay_final)
    note: >-
      At τ = 3 the rate of decay rises steadily from {{ lowest(by_b.decay_final) | 2 }} to {{ highest(by_b.decay_final) | 2 }}, as b goes from 0.1 to 3.5 with a = 1.5.
  infection_rate:
    statement: The smaller b is, the faster people are infected.
    where: Section 7
    value: largest_fall(by_b.S_final) < 1e-6 < highest(by_b.S_final) - lowest(by_b.S_final)
    note: Over the same range, from {{ lowest(by_b.S_final) | 3 }} to {{ highest(by_b.S_final) | 3 }} people are still susceptible at τ = 3.
  recovery_rate:
    statement: The smaller b is, the slower people recover.
    where: Section 7
    value: largest_fall(by_b.R_final / (by_b.R_final + by_b.I_final)) < 1e-6 < highest(by_b.R_final / (by_b.R_final + by_b.I_final)) - lowest(by_b.R_final / (by_b.R_final + by_b.I_final))
    note: We compare the share of those infected by τ = 3 who have recovered by then, over the same range.
  population:
    statement: The population of the six runs.
    where: The table in section 7, and Appendix A
    published: 1000
    listing: 10,000
    note: The table's own rows add up to 10,000. Its figure numbers are each one too low.
  conservation:
    statement: With waning immunity, the equations as printed keep x + y + z constant.
    where: Section 8.1
    value: conservation_as_printed.holds
    difference: slip
    cause: {text: "the sign of $ly$ in $dy/dt$ is wrong", value: conservation.holds}
    note: We correct it in all that follows.
  sirs_fixed_point:
    statement: x = N, y = z = 0 is a fixed point.
    where: Section 8.2
    value: fixed_point.holds
    note: The source omits the other one, at $x = {{ sirs.equilibria.2.formula.x.latex }}$.
  jacobian:
    statement: The slope of dy/dt by z, in the Jacobian, is m.
    where: Section 8.3
    value: jacobian_entry.holds
    difference: slip
    note: dy/dt does not depend on z, so that slope is zero.
  eigenvalues:
    statement: The eigenvalues at that fixed point are 0, kN − l and −m.
    where: Section 8.3
    value: eigenvalues.holds
  threshold:
    statement: That point loses its stability where kN/l passes 1.
    where: Section 8.4
    value: abs(threshold.points.1.parameter * threshold.settings.N / threshold.settings.l - 1) < 1e-6
    note: The branch point is at kN/l = {{ threshold.points.1.parameter * threshold.settings.N / threshold.settings.l | 7 }}.
