"""Moving products by a table of what each would cost in each cell of the floor."""
