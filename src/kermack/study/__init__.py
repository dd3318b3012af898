"""The study file, and the step that computes each entry."""
