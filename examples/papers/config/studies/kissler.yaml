title: Intermittent distancing
source: Kissler and others (2020), Science
prose: report/kissler.md

simulations:
  course: {model: distancing, until: 1000, every: 0.5}

figures:
  course:
    kind: time_series
    of: course
    show: [prevalence, critical]
    levels: {Distancing starts: 35, Distancing ends: 5}
    y_label: People in 10,000
    caption: Prevalence swings between the two thresholds, and overshoots each. The swings change as immunity builds up.
