"""What every search shares: the arrays that kernels read and change, units of work and tuning numbers."""
