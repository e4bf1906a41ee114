"""R0, the equilibria of a model and their stability."""
