"""Failure growth: data, curves, masking, additive models and smoothing."""
