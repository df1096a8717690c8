"""What one tool alone does."""
