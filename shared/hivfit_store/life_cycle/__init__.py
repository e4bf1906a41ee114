"""What happens to a job: users' commands, workers' leases, and repairs after faults."""
