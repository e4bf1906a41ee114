"""The parts of `markov-chains`."""
