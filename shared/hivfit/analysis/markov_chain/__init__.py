"""A Markov chain's projection, long run and random paths."""
