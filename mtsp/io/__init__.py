"""Reading instances and solutions from files."""

from mtsp.io.instances import bundled_names, read_instance
from mtsp.io.solutions import read_routes

__all__ = ["bundled_names", "read_instance", "read_routes"]
