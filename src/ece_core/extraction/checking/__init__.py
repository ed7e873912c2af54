"""Computing a table's rows again, to verify or to update them."""
