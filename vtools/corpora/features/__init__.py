"""Helps the readers turn features made by other programs into archives."""
