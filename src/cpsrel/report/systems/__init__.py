"""Tables and plots of lifetimes and whole systems."""
