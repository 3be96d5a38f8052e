"""Choosing moves in a stocked warehouse, and measuring what they save."""
