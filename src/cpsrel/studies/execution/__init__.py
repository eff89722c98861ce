"""Cuts a study into chunks, and runs them on threads or a cluster."""
