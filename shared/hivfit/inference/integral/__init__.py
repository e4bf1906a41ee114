"""Integral matching: estimates by regression on the integrated equations, with no first guess."""
