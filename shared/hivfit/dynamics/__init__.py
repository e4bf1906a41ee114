"""What follows from a model's equations alone: the disease-free state, R0, conserved totals."""
