"""SBI and annealing on the CPU, for batches, routes and locations alike."""
