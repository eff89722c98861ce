"""From a file as someone saved it to a clean table, whose cells remember where they came from."""
