"""Readers and writers for benchmark files, tables and plans."""
