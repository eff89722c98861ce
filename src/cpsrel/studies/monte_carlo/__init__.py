"""Studies that fit estimators to replicates of a known truth."""
