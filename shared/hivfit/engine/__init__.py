"""Numerics: code generation, integrators and optimisers.

Importing this package does not import llvmlite; `solver` and `optimise` do, and the analyses
import those where they start to compute. Numba is imported only if the kernels must be compiled.
"""

WIDTH = 4
"""Problems solved side by side, one to a SIMD lane. Lanes never influence each other."""
