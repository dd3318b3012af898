"""Estimating parameters from data, and saying how far the estimates can be trusted."""
