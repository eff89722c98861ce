"""Plots, tables of results, and the HTML page."""
