"""Stage 4: from the chosen rows to series of times and values."""
