"""The agents of `spectrum`: a file a role, and a file an algorithm."""
