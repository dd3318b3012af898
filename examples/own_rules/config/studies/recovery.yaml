title: Can a survey recover the rates?

simulations:
  truth: {model: sir, set: {beta: 0.4, gamma: 0.1}, until: 80, every: 2}

datasets:
  survey: {files: results/own/survey.csv}   # made by the rule survey

fits:
  best:
    model: sir
    data: survey
    observe: {0.2 * I: found}
    estimate: {beta: [0.1, 1], gamma: [0.02, 0.5]}
    loss: poisson
    budget: 500

figures:
  residuals: {kind: image, file: results/own/residuals.png, caption: The fit's residuals.}

tables:
  largest: {file: results/own/largest.csv, caption: The three days that the fit misses most.}

claims:
  beta: {statement: The survey recovers β = 0.4., published: 0.4, value: best.parameters.beta}
