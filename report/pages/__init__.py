"""Charts, the report and the live page."""
