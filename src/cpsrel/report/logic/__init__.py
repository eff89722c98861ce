"""How block diagrams and fault trees are shown."""
