"""Fits of one model to many replicates, which share their times."""
