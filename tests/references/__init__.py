"""Slow, obvious versions of the methods, written from their definitions."""
