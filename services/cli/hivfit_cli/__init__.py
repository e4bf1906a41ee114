"""The `hivfit` command."""
