"""Markov chains, by sums and products of non-negative numbers, which keep small chances exact."""
