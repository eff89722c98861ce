"""Lifetimes: their distributions, indicators, and fits to censored data."""
