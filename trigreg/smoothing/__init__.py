"""Fitting the model, and the `Fit` that reports it."""
