"""What the compiled algorithms have in common. Importing any module here imports numba."""
