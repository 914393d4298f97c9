"""A result in words and in tables."""
