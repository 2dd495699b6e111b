"""Fits to data, their reports and plots, and priors from an expert's probabilities."""
