"""From the command line, through Hydra, to a typed `GridConfig`."""
