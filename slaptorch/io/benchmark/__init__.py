"""The JSON and TSPLIB files of the paper's instances."""
