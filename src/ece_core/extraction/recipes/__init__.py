"""What to compute, and of which records, subjects and stretches."""
