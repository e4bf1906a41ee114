"""Stage 3: which area and which quantities of a table to read."""
