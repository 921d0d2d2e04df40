"""Utilities of rate: the built-in family, and people's own."""
