"""The integrators and optimisers, compiled once by Numba for every model.

They work on `Lanes`: `WIDTH` independent problems at once. Each lane has its own time, step size
and damping, and masks stand in for branches, so a result never depends on its neighbours.
Kernels allocate nothing and check no index; `structures` describes the memory they are given.

`entry.load` is the way in. If the cache is empty, it has `compiler` turn `methods.run`, and every
kernel that it calls, into one object file.
"""
