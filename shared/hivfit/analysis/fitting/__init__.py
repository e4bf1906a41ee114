"""The parts of a fit, which the analyses built on fits share."""
