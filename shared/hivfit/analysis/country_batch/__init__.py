"""The analysis of a country for each area of a file, in one table."""
