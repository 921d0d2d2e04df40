"""Each protocol's problem, and how it is read."""
