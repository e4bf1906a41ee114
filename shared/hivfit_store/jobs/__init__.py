"""Jobs in SQL: reading them, and the changes that a transaction can make. It knows no analysis."""
