"""One folder for each analysis, named as its kind.

Each has `request`, `result` and `job`, which are light and which other analyses may use. Its other
modules are its method, and its own.
"""
