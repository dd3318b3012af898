title: Pulse vaccination
source: Shulgin, Stone and Agur (1998), Bulletin of Mathematical Biology
prose: report/shulgin.md

simulations:
  often: {model: pulse_vaccination, set: {T: 1.8}, until: 30, every: 0.01}
  seldom: {model: pulse_vaccination, set: {T: 2.4}, until: 30, every: 0.01}

sweeps:
  # Without infection, S rises to a sawtooth. Its peak gives its mean: over a period, births less deaths are the
  # share vaccinated.
  periods: {model: pulse_vaccination, set: {S: 0, I: 0}, vary: {T: {from: 1.6, to: 2.4, count: 81}}, until: 150}
  closely: {model: pulse_vaccination, set: {S: 0, I: 0}, vary: {T: {from: 1.95, to: 1.96, count: 1001}}, until: 150}

figures:
  runs:
    kind: time_series
    of: {Every 1.8 years: often, Every 2.4 years: seldom}
    show: I
    log: y
    caption: Frequent pulses drive infection down without end. With rarer ones it returns.
  threshold:
    kind: curves
    of: periods
    show: {Mean reproduction number: beta * (1 - p * S_peak / (m * T)) / (m + g)}
    levels: {Threshold: 1}
    caption: Infection dies out where the reproduction number, averaged over a period, is below 1.

claims:
  eradication:
    statement: Pulses that are large and frequent enough eradicate infection.
    value: highest(often.I, 25, 30) < 1e-12 and highest(seldom.I, 15, 30) > 1e-6
