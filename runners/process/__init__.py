"""This process: its launcher, its cores and its signals. Nothing here is slow to import."""
