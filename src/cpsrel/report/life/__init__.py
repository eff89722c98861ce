"""How fitted lifetimes are shown."""
