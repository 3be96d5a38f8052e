"""From locations, bin codes, racks, walkways or distances to a warehouse."""
