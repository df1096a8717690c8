"""Pictures. Each function returns a matplotlib Figure; none touches a file or pyplot."""
