"""Reads a system from TOML, Open-PSA XML or BIF."""
