"""What a model does: equilibria, stability, sweeps, chance and sensitivity."""
