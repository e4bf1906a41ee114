"""The model language: documents, expressions, checks and the catalogue."""
