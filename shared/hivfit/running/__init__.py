"""Jobs run without a service: for the library, and for a command in its own process."""
