"""Profile-likelihood intervals for a fit's parameters."""
