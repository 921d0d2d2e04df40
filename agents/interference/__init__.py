"""The agents of `interference`: a file a role, and a file an algorithm."""
