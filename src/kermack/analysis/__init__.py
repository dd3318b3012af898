"""What a model does: equilibria, stability, sweeps, stochastic runs and sensitivity."""
