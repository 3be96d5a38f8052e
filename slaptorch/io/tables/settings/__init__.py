"""What warehouse.toml may say, where it is found, and how its values are checked."""
