"""How a system's health is shown."""
