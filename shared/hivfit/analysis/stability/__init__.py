"""The parts of the equilibria analysis: finding steady states and judging their stability."""
