title: Change points in Germany
source: Dehning and others (2020), Science
prose: report/dehning.md

datasets:
  germany:
    files: data/germany.csv
    credit: New confirmed cases, from the COVID-19 Data Repository of JHU CSSE (CC BY 4.0).

fits:
  changes:
    title: The posterior
    model: change_points
    data: germany
    origin: 2020-02-14
    observe: {sqrt(reports): root}
    loss: student
    estimate:
      {lambda0: [0, 2], lambda1: [0, 1], lambda2: [0, 1], lambda3: [0, 1], mu: [0, 1], I: [0, 2000], D: [0, 16],
       t1: [10, 40], t2: [25, 37], t3: [32, 44], d1: [0, 15], d2: [0, 15], d3: [0, 15], a: [0, 1], phi: [-1.5, 5.5]}
    search: local
    posterior: true
    priors:
      lambda0: lognormal(0.4, 0.5)
      lambda1: lognormal(0.2, 0.5)
      lambda2: lognormal(1/8, 0.5)
      lambda3: lognormal(1/16, 0.5)
      mu: lognormal(1/8, 0.2)
      I: halfcauchy(100)
      D: lognormal(8, 0.2)
      t1: normal(24, 3)
      t2: normal(31, 1)
      t3: normal(38, 1)
      d1: lognormal(3, 0.3)
      d2: lognormal(3, 0.3)
      d3: lognormal(3, 0.3)

figures:
  fit: {kind: fit, of: changes, caption: "The roots of the daily counts, with bands from the posterior."}
  marginals:
    kind: posterior
    of: changes
    show: [lambda0, lambda1, lambda2, lambda3, mu, D, t1, t2, t3]
    caption: The data settle the rates. The later dates and the rate of recovery stay close to their priors.

claims:
  last_rate: {statement: The last spreading rate is 0.09 a day., published: 0.09, value: changes.posterior.lambda3.median}
  last_rate_low: {statement: Its 95% interval starts at 0.06., published: 0.06, value: changes.posterior.lambda3.low}
  last_rate_high: {statement: It ends at 0.12., published: 0.12, value: changes.posterior.lambda3.high}
  last_date:
    statement: The last change begins on about 23 March.
    published: 23
    value: floor(changes.posterior.t3.median - 15)  # the day of March in which that moment falls
