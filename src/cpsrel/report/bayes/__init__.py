"""How Bayesian models are shown."""
