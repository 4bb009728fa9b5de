"""How the two `kernel` folders are compiled by numba. Nothing here knows what they compute.

A kernel function takes one of the `decorators`, and works on tables of `records` and on `bundles` of arrays.
Compiled code sees those as `view_types`, whose machine code is in `view_code`.

Only `entry_points` can be called from Python. Each is compiled by itself, for the types that it declares and
the `features` that a study uses, so another process can do that in the `background`. `linking` shortens the
time that it takes. `disk_cache` keeps the `machine_code`, and `python_calls` runs it.

With NUMBA_DISABLE_JIT=1 the same functions run as plain Python.
With NUMBA_BOUNDSCHECK=1 each index is checked.
"""
