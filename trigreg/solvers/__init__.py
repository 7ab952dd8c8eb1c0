"""Linear algebra for the model: posteriors, noise covariances and the FFT."""
