"""Running a recipe over many records: on this machine or a cluster, into a table."""
