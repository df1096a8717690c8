"""Accuracy, its uncertainty, and differences between systems."""
