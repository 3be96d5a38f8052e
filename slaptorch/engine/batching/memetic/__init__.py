"""A memetic tabu search for batching where routes on aisles are exact."""
