"""The built-in algorithms.

A package's `__init__` holds the parameters and imports no numba, so that planning a grid stays quick.
"""
