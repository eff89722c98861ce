"""Whole systems: lifetimes, block diagrams, fault trees, Markov chains and Bayesian networks."""
