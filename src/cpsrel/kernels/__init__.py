"""Compiled loops: arrays in, arrays out. Callers validate; nothing here checks a shape."""

# Much beyond this, a double no longer holds every whole number.
LARGEST_COUNT = 1e15
