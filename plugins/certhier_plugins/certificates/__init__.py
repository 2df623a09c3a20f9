"""The built-in certificates."""
