"""Growth curves fitted by least squares or likelihood, with or without masked failures."""
