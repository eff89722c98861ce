"""How a Markov chain is shown."""
