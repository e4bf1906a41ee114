"""Stage 2: from a grid to a table, with its header found and its columns understood."""
