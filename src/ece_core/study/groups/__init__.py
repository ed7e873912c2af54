"""Comparing groups, with the subject as the unit."""
