title: SIDARTHE in Italy
source: Giordano and others (2020), Nature Medicine
prose: report/giordano.md

simulations:
  course: {model: sidarthe, until: 350, every: 0.5, reproduction: true}

figures:
  stages: {kind: flow_diagram, model: sidarthe, caption: "Five infected stages, by symptoms and by whether a test has found them."}
  course:
    kind: time_series
    of: course
    show: [I, D, A, R, T]
    caption: The undetected cases peak as the lockdown takes hold. The detected ones linger for months.
  reproduction:
    kind: time_series
    of: course
    show: {Reproduction number: R_eff / S}
    levels: {Threshold: 1}
    x_range: [0, 50]
    caption: Each step is a change of measures. The reproduction number passes below 1 on day 28.

# Every infection has the factor S, so R_eff / S is R0 at the rates of that day.
claims:
  start: {statement: At first R₀ is 2.38., published: 2.38, value: "at(course.R_eff / course.S, 0)"}
  day_4: {statement: After day 4 it is 1.66., published: 1.66, value: "at(course.R_eff / course.S, 5)"}
  day_12: {statement: After day 12 it is 1.80., published: 1.80, value: "at(course.R_eff / course.S, 13)"}
  day_22: {statement: After day 22 it is 1.60., published: 1.60, value: "at(course.R_eff / course.S, 23)"}
  day_28: {statement: After day 28 it is 0.99., published: 0.99, value: "at(course.R_eff / course.S, 29)"}
  day_38: {statement: After day 38 it is 0.85., published: 0.85, value: "at(course.R_eff / course.S, 39)"}
