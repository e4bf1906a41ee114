"""The soak: the same jobs run twice, undisturbed and under random kills, and are compared."""
