"""Local weighted least squares with Gaussian weights."""
