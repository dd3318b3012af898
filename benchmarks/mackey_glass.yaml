format: 1
name: mackey_glass
states: {y: 0.5}
parameters: {tau: 14}
equations: {y: 0.2 * y(t - tau) / (1 + y(t - tau)^10) - 0.1 * y}
