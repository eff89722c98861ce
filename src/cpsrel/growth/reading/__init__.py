"""From a table to failure data: which shape it has, and what each column holds."""
