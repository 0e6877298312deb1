"""Tables as DataFrames, and their renderings."""
