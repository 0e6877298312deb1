"""Best known values and lower bounds, to score results against. No solver imports this package."""
