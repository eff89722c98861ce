"""The bootstrap of a growth fit."""
