title: Influenza in a boarding school
source: Grinsztajn and others (2021), a case study for Stan; Wearing, Rohani and Keeling (2005), PLoS Medicine
prose: report/boarding_school.md

datasets:
  school:
    files: data/school.csv
    credit: As commonly read off the graph in "Influenza in a boarding school" (British Medical Journal, 1978).

fits:
  bayes:
    title: The posterior, with the case study's priors
    model: school
    data: school
    origin: 0
    observe: {I: in bed}
    loss: negbin
    estimate: {beta: [0, 10], gamma: [0, 5]}
    posterior: true
    priors: {beta: "normal(2, 1)", gamma: "normal(0.4, 0.5)", overdispersion: exponential(5)}
  plain: &plain
    model: school
    data: school
    origin: 0
    observe: {I: in bed}
    estimate: {beta: [0.5, 10], gamma: [0.1, 2]}
    listed: false
  latent: &latent
    <<: *plain
    model: school_stages
    estimate: {beta: [0.5, 50], gamma: [0.1, 2], sigma: [0.1, 20]}
  staged: {<<: *latent, set: {m: 2, n: 2}}

figures:
  fit: {kind: fit, of: bayes, y_label: Boys in bed, caption: "The counts, with bands from the posterior."}
  marginals: {kind: posterior, of: bayes, caption: The data leave little of the priors of the two rates.}
  pairs: {kind: posterior_pairs, of: bayes, caption: The draws in pairs.}
  traces: {kind: traces, of: bayes, show: [beta, gamma], caption: Each chain wanders over the whole range of them all.}
  stages:
    kind: fit
    of: {SIR: plain, SEIR: latent, SEIR with two stages each: staged}
    y_label: Boys in bed
    caption: Three models that follow the counts about equally well, with very different reproduction numbers.

tables:
  numbers:
    caption: Least squares, with each model.
    columns: [Model, R₀, RMSE]
    rows:
      SIR: [plain.derived.r0, plain.rmse]
      SEIR: [latent.derived.r0, latent.rmse]
      SEIR with two stages each: [staged.derived.r0, staged.rmse]

claims:
  r0:
    statement: R₀ is 3.22.
    published: 3.22
    value: bayes.posterior.r0.mean
    tolerance: 0.02
    reason: both means are of random draws.
  r0_low: &end
    statement: Its 95% interval starts at 2.74.
    published: 2.74
    value: bayes.posterior.r0.low
    tolerance: 0.06
    reason: the end of an interval rests on few draws.
  r0_high: {<<: *end, statement: It ends at 3.83., published: 3.83, value: bayes.posterior.r0.high}
  latent_period:
    statement: Leaving out the latent period underestimates R₀.
    value: plain.derived.r0 < latent.derived.r0
  exponential_periods:
    statement: Taking the periods as exponential underestimates R₀.
    value: latent.derived.r0 < staged.derived.r0
