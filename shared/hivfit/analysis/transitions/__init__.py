"""A transition matrix estimated from series."""
