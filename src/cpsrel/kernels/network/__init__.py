"""Clustering delays."""
