"""A user's table to a clean series, with a record of all that was changed or looked wrong."""
