"""Runs over many instances: `bench` and the paper's ranking experiment."""
