"""Data sets and the bundled series."""
