"""The public functions, which the commands call. Each is a study of one entry, with the workflow's schema and step."""

# Here, so that the list of commands is printed without loading any of them.
PURPOSES = {
    "simulate": "Solve a model once: a row for each time.",
    "clean": "Turn published case counts into one clean table of running totals.",
    "fit": "Estimate a model's parameters from data, with intervals.",
    "equilibria": "Find the fixed points, their stability, and the reproduction number.",
    "sweep": "Solve on a grid of values: a row of peaks, final values and periods for each point.",
    "stability": "Chart a fixed point's rightmost root over two parameters.",
    "bifurcation": "Follow the equilibria along a parameter: their stability, and fold, branch and Hopf points.",
    "ensemble": "Run a model many times, stochastically or with drawn parameters: quantiles over time.",
    "sensitivity": "Share an outcome's variance among uncertain parameters: Sobol indices.",
}
