"""Grids of text cells, from files and frames of any form. What the cells mean is left to `tables`."""
