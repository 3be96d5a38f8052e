"""One batch's route: exact on parallel aisles and for few stops, and by local search on any floor."""
