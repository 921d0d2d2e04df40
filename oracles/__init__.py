"""Private. Centralized solvers, to check the agents against."""
