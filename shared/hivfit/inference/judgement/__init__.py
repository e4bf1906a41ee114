"""Whether a fit can be relied on: the checks that every fit gets, and its verdict."""
