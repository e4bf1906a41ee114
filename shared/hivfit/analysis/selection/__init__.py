"""Several models ranked by AICc."""
