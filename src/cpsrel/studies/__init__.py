"""Simulation, and running many fits on threads or a cluster."""
