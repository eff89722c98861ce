"""Reads fault trees in the Open-PSA Model Exchange Format."""
