"""Generating and scoring candidates with torch, on any device."""
