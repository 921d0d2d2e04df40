"""Private. What every layer uses: errors, limits, text, and people's own code."""
