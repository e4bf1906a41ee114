"""The parts of `transitions`: linear dynamics estimated from a series of state vectors."""
