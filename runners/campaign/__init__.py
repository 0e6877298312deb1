"""One launch from its plan to its summary, for grids and tuning alike."""
