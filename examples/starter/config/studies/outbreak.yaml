# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: An outbreak in a small town
prose: report/outbreak.md   # optional; whatever it does not place is added after it

datasets:
  reports:
    files: data/cases.csv   # a column of dates or times, and columns of numbers

fits:
  best:
    model: outbreak         # config/models/outbreak.yaml, or a built-in model such as seir
    data: reports
    observe: {I: ill}       # an expression of the model: the column that measures it
    estimate:               # parameters or initial values, with their bounds
      beta: [0.05, 2]
      gamma: [0.02, 1]
      I: [1, 50]
    loss: poisson           # or squares, or negbin
    intervals: true
    bootstrap: 100

simulations:
  course:
    model: outbreak
    set:                    # any number may be a result of another entry
      beta: best.parameters.beta
      gamma: best.parameters.gamma
      I: best.parameters.I
    until: 90

figures:
  fit: {kind: fit, of: best, y_label: People ill, caption: The model against the reports.}
  course: {kind: time_series, of: course, caption: The whole outbreak at the fitted values.}
  flows: {kind: flow_diagram, model: outbreak, caption: The model's compartments and flows.}

claims:                     # published numbers to check; the verdicts are computed
  r0:
    statement: The reproduction number is 2.5.
    published: 2.5
    value: best.derived.r0
