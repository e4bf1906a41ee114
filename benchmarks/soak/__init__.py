"""The soak: the same jobs run twice, undisturbed and under random faults, and are compared."""
