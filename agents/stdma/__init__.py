"""The agents of `stdma`: a file a role. Their algorithms are in model/stdma/."""
