title: SEIR with hospital care and intermittent distancing
states: {S: 1 - E, E: 1e-5, I: 0, H: 0, HC: 0, C: 0, R: 0}
parameters:
  nu: 1/4.6
  gamma: 1/5
  R0: 2.2
  cut: 0.6
  u: 0
flows:
  - {from: S, to: E, rate: gamma * R0 * (1 - cut * u) * S * I}
  - {from: E, to: I, rate: nu * E}
  - {from: I, to: R, rate: 0.956 * gamma * I}
  - {from: I, to: H, rate: 0.0308 * gamma * I}
  - {from: I, to: HC, rate: 0.0132 * gamma * I}
  - {from: H, to: R, rate: H / 8}
  - {from: HC, to: C, rate: HC / 6}
  - {from: C, to: R, rate: C / 10}
events:
  - {name: start, when: prevalence > 35, set: {u: 1}}
  - {name: stop, when: prevalence < 5, set: {u: 0}}
infected: [E, I]
outputs: {prevalence: 1e4 * I, critical: 1e4 * C, distancing: u}
labels:
  H: In hospital
  HC: In hospital, before critical care
  C: In critical care
  prevalence: Infectious in 10,000
  critical: In critical care in 10,000
  distancing: Distancing
time_unit: days
