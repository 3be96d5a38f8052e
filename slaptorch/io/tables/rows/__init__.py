"""Which rows of a table count. `picks.keep_picks` takes an order export through all the steps."""
