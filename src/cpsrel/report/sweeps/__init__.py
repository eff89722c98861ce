"""How a bandwidth sweep is shown."""
