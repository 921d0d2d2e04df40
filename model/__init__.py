"""Private. The mathematics: utilities, channels, routes, and each protocol's problem."""
