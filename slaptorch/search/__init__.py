"""Searches over assignments: the QAP-SBI loop, the joint search and re-slotting."""
