"""The parts of `trigreg.smooth`. They are private; docs/method.md explains them."""
