"""Turns users' lists, folders and annotations into recordings with tokens, and exports them again."""
