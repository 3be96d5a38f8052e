"""The compiled half of the engine: its arrays, routing and moves."""
