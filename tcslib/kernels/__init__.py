"""The inner loops, on plain arrays, and the formulas for demand and travel time.

Most of it is compiled by numba, through the decorators of `jit`. Nothing here is public or checks
its arguments: the solvers, the design methods and the extensions do that before they call it.
"""
