"""How a control network is shown."""
