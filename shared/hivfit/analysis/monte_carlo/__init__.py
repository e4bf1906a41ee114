"""How well a fit's parameters survive noise."""
