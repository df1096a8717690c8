"""The stages of the processing loop, and the plans that choose them or replay a model's recipe."""
