format: 1
title: A study of format 1
simulations:
  course: {model: everything, until: 20, every: 5}
sweeps:
  lags: {model: everything, vary: {lag: {from: 0, to: 4, count: 3}}, until: 20}
figures:
  course: {kind: time_series, of: course, caption: The course.}
tables:
  lags: {of: lags, columns: [lag, I_peak], caption: Peaks.}
claims:
  rises: {statement: Cases rise., value: course.cases_final > 5}
