"""A selection, then Monte Carlo on its winner."""
