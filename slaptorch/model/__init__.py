"""Warehouses, instances and plans. Nothing here knows about torch or file formats."""
