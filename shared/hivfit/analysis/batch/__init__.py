"""One study for each of several areas."""
