# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: SIR reduced to one equation
source: Ian Towey, "Analytic and numerical analysis of a basic SIR epidemic model" (Uncertainty Quantification, Mini Project 1, 2018).
prose: report/studies/sir_rescaled.md

functions:
  surface:
    vary: {a: {from: 1.01, to: 10, count: 900}, b: {from: 0.01, to: 9, count: 900}}
    values: &fixed_point
      u: a / b + lambertw(-exp(-a / b) / b)
      residual: a - b * u - exp(-u)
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
    vary: {u: {from: 0, to: 7, count: 141}}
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

equilibria:
  roots: {model: sir_reduced, guess: {u: 0}, title: "Fixed points at a = 1.5, b = 0.9"}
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
    show: {u*: u}
    log_values: true
    view: [22, 125]
    source: Figure 1
    caption: The positive fixed point over the source's grid of 900 × 900 values of a and b, on a logarithmic scale.
  fig_2:
    kind: function_family
    of: family
    show: {f(u): f}
    levels: {Zero: 0}
    y_range: [-6, 3]
    source: Figure 2
    caption: The right-hand side for five pairs of a and b. Each curve crosses zero at its fixed point.
  fig_3:
    kind: direction_field
    of: samples
    equilibria: field_roots
    x_range: [0, 5]
    y_range: [-5, 5]
    x_label: τ
    source: Figure 3
    caption: The direction field at a = 1.2 and b = 0.5, with three solutions and both fixed points.
  fig_4: &run
    kind: time_series
    of: run_1
    show: [S, I, R]
    x_label: τ
    y_label: People
    source: Figure 4
    caption: a = 1.5 and b = 0.9. Infections rise a little before they fall.
  fig_5: {<<: *run, of: run_2, source: Figure 5, caption: a = 2 and b = 3.5.}
  fig_6: {<<: *run, of: run_3, source: Figure 6, caption: a = 3.1 and b = 2.5.}
  fig_7: {<<: *run, of: run_4, source: Figure 7, caption: a = 3.1 and b = 0.5.}
  fig_8: {<<: *run, of: run_5, source: Figure 8, caption: a = 1.5 and b = 3.5.}
  fig_9: {<<: *run, of: run_6, source: Figure 9, caption: a = 1.1 and b = 0.01. Nearly everyone is ill at once.}
  threshold:
    kind: bifurcation
    of: threshold
    source: section 8.4
    caption: The equilibria of the SIRS model against the rate of infection, at values of our choosing.

tables:
  cases:
    of: cases
    source: the table in section 7
    caption: The six runs, for N = 10,000, with each one's fixed point.
    columns: {In the source: scenario, a: a, b: b, x₀: x0, y₀: y0, u*: u}
    digits: 7

claims:
  x_of_z:
    statement: x = x₀ exp(−kz/l) along every solution.
    where: Equation 4
    value: x_of_z.holds
  reduction:
    statement: Rescaling reduces the model to du/dτ = a − bu − exp(−u).
    where: Equation 9
    value: reduction.holds
  maximum:
    statement: f has its maximum at u = −ln b.
    where: Section 6
    value: maximum.holds
  maximum_is_fixed_point:
    statement: The fixed point u* is −ln b.
    where: Section 6
    value: maximum_is_fixed.holds
    note: >-
      The source uses one symbol for two points. At −ln b, f is {{ maximum_is_fixed.difference }}, not zero. The fixed point
      is a/b + W(−exp(−a/b)/b), with Lambert's W.
  one_fixed_point:
    statement: f has one fixed point.
    where: Section 6
    published: 1
    value: roots.count
    note: The other is negative, at {{ roots.equilibria.2.state.u }} for a = 1.5 and b = 0.9, and no epidemic reaches it.
  stable:
    statement: The fixed point is stable.
    where: Section 6
    value: roots.equilibria.1.stable
  root_finder:
    statement: The listing for Figure 1 finds that fixed point.
    where: Appendix A
    value: abs(roots.from_guess.u - cases.first.u) < 1e-6
    note: >-
      Started at zero, as in the listing, SciPy's root finder ends at {{ roots.from_guess.u }} for a = 1.5 and b = 0.9. The
      fixed point is {{ cases.first.u | 7 }}.
    impact: For b below one, f rises at zero, so the source's surface follows the wrong, negative root there.
  rise_below_one:
    statement: Infections rise at first for b below one, and only fall for b above one.
    where: Section 7
    value: first_slope.holds and run_1.I_peak_time > 0 and run_2.I_peak_time == 0
    note: At the start, dy/dτ = (1 − b)y.
  population:
    statement: The runs have a population of 1000.
    where: The table in section 7
    published: 1000
    value: at(run_1.S + run_1.I + run_1.R, 0)
    note: The table's own rows, and the listing, have 10,000. Its figure numbers are also each one too low.
  x0_first: &entry
    statement: For a = 1.5, x₀ is 6666.66.
    where: The table in section 7
    published: 6666.66
    value: cases.first.x0
    tolerance: 0.01
    reason: the table cuts its digits off without rounding them.
  y0_first: {<<: *entry, statement: "For a = 1.5, y₀ is 3333.33.", published: 3333.33, value: cases.first.y0}
  x0_second: {<<: *entry, statement: "For a = 2, x₀ and y₀ are 5000.", published: 5000, value: cases.second.x0}
  x0_third: {<<: *entry, statement: "For a = 3.1, x₀ is 3225.8.", published: 3225.8, value: cases.third.x0}
  y0_third: {<<: *entry, statement: "For a = 3.1, y₀ is 6774.19.", published: 6774.19, value: cases.third.y0}
  x0_sixth: {<<: *entry, statement: "For a = 1.1, x₀ is 9090.9.", published: 9090.9, value: cases.sixth.x0}
  y0_sixth: {<<: *entry, statement: "For a = 1.1, y₀ is 909.09.", published: 909.09, value: cases.sixth.y0}
  conservation_as_printed:
    statement: With the equations as printed, x + y + z is constant.
    where: Section 8.1
    value: conservation_as_printed.holds
    note: The sign of ly in dy/dt is wrong, so the total changes at the rate {{ conservation_as_printed.difference }}.
  conservation:
    statement: In the SIRS model, x + y + z is constant.
    where: Section 8.1
    value: conservation.holds
    note: With the sign corrected, as in all that follows.
  sirs_fixed_point:
    statement: x = N, y = z = 0 is a fixed point.
    where: Section 8.2
    value: fixed_point.holds
    note: The source omits the other one, at x = {{ sirs.equilibria.2.formula.x.text }}.
  jacobian:
    statement: The Jacobian has m in its second row and third column.
    where: Section 8.3
    value: jacobian_entry.holds
    note: dy/dt does not depend on z, so the entry is zero.
  eigenvalues:
    statement: The eigenvalues there are 0, kN − l and −m.
    where: Section 8.3
    value: eigenvalues.holds
  threshold:
    statement: That point is stable for kN < l and unstable for kN > l.
    where: Section 8.4
    value: sirs_mild.r0 < 1 < sirs.r0 and sirs_mild.equilibria.1.growth_rate < 0 < sirs.equilibria.1.growth_rate
    note: R₀ = {{ sirs.r0_formula }}.
