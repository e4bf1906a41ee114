"""Bootstrap intervals for a fit's parameters and R0."""
