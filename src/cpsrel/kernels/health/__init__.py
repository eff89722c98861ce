"""Kernels of the multilayer index."""
