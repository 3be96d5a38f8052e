"""Soft assignments, in which each product has a chance of being in each location or cell of the floor.

`assignments` has `sinkhorn` and `round_soft`, and `cells` groups locations. `walk` gives the gradient that
the search anneals on. It has a reference in plain torch, for which `cpu_kernels` and `triton_kernels` stand
in.
"""
