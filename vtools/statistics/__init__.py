"""Components, ranking, scaling and splits."""
