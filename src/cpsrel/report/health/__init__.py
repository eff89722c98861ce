"""Tables, plots and files on the multilayer index."""
