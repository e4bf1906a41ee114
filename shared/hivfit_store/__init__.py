"""SQL tables, the life cycle of jobs, the queue and the settings."""
