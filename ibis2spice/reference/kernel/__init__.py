"""The reference solver's inner loops, compiled by numba: the same code for every circuit, which it gets as arrays.

The kernel allocates nothing. When it needs more room, or anything else that only Python can give, it returns.
It imports nothing from outside this folder that could change its machine code.
"""
