"""Draws failure counts and times from a known model."""
