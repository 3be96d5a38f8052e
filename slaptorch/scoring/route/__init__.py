"""The route surrogate: a route costs a fitted weight for each region of the floor that it enters."""
