"""Whether there is growth, how reliable the system is now, and when to release it."""
