"""The peaks of a smoothed series."""
