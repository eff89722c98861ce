"""From a table as someone saved it to lifetimes."""
