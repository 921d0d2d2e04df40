"""The agents of `end-to-end`: a file a role, and a file an algorithm."""
