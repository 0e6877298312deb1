"""`mtsp replay`: run stored runs again from the store alone, and compare."""
