"""Kinds of floor. Each says how far apart two points are, and how a picker walks between them."""
