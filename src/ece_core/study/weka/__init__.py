"""A table in real Weka."""
