"""Tables as people download them, read into data sets.

`reader` has the entry points. `extraction` takes a file through the stages `files`, `tables`,
`selection`, `series` and `checks`, in that order. Each may use those before it, and all use
`cells`.
"""
