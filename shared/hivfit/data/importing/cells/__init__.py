"""What one cell says: a figure, a date, a period or a known word."""
