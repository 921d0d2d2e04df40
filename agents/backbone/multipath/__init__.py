"""Sources with several routes or with bounds, cohorts of links, and the default for them."""
