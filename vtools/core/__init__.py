"""Records, recipes, settings and errors: what every other layer shares."""
