"""Any file: reading it, writing it whole, and its text and tables."""
