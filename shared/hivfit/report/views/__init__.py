"""One module per analysis: its tables, its plots and its findings in words."""
