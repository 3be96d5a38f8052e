"""Batching and routing on the CPU, and the annealing kernels that every search shares."""
