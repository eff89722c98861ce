"""Forecasts, how well they did in the past, and the decisions that rest on them."""
