"""Model and parameters to trajectories."""
