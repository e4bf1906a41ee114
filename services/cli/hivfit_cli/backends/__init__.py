"""Where a command's work is done: on a service, or in the command's own process."""
