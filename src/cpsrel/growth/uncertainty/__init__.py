"""Standard errors, intervals and bands for fitted curves."""
