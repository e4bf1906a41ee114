"""The commands that run analyses, and those for their models, data and jobs."""
