"""Studies that score bandwidths on a folder of series."""
