"""The agents of `stdma`: a file a role, and a file an algorithm."""
