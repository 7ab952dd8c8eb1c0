"""The terms of the model, their priors, and the noise."""
