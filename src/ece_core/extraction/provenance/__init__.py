"""What made a row, and the way back from it to its record."""
