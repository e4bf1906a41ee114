"""The whole service on one machine, with nothing to install or configure."""
