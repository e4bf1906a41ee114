"""One module per analysis: its request, its result and its method."""
