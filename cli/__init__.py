"""Private. One thin module a command."""
