"""Following a failure rate that drifts, and counting the failures that it may bring."""
