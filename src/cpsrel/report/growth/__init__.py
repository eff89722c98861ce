"""How failure data and growth models are shown."""
