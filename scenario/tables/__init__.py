"""The tables of a scenario, and the forms that their columns take."""
