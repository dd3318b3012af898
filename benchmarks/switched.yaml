title: SIR with births, and with a campaign that by default never comes
states: {S: 1 - I, I: 1e-6}
parameters: {beta: 0.5, gamma: 0.1, mu: 5e-5, period: 1e6, day: t - period * floor(t / period)}
flows:
  - {to: S, rate: mu}
  - {from: S, rate: (mu + 0.001 * step(day - period + 1)) * S}
  - {from: S, to: I, rate: beta * S * I}
  - {from: I, rate: (gamma + mu) * I}
