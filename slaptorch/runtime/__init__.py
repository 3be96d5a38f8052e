"""What every other package rests on: errors, limits, files, budgets, threads, executors and compilation."""
