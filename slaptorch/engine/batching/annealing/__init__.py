"""Simulated annealing on batches and routes, which can move products too. It serves any floor."""
