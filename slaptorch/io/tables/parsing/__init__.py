"""From a grid of cells to named, typed columns: which table is which, its header, and its values."""
