"""Numerics: code generation, integrators and optimisers."""
