"""The agents of `backbone`: a file a role, and a file an algorithm."""
