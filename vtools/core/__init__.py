"""The types that every layer shares: records, archives, recipes, settings, errors and messages."""
