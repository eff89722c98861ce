"""The asv suite: time, peak memory and accuracy together, so that a faster wrong answer shows."""
