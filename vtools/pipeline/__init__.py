"""Running methods over inputs: recipes and their replay, fitting, and parallel work."""
