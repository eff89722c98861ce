"""From a file to a table of numbers that remembers where each one came from."""
