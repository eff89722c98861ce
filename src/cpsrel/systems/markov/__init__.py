"""Markov chains in continuous time, with constant rates or rates that follow signals."""
