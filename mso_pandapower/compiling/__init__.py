"""How the two `kernel` folders are compiled by numba. Nothing here knows what they compute.

A kernel function takes one of the `decorators`, and works on tables of `records`. Only an entry point can be
called from Python. Its machine code is kept by `disk_cache`, and `linking` shortens the time to make it.
With NUMBA_DISABLE_JIT=1 the same functions run as plain Python.
"""
