"""A model solved at given times."""
