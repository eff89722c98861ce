"""Archimedean copulas: a module of mathematics for each family, and the kernels made from it."""
