"""One area of a table taken through the stages, with the series of other sheets."""
