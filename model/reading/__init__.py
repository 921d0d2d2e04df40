"""Scenario documents, their tables and columns."""
