"""Data sets like a fit's own, and the estimates that they give."""
