"""A builder for each kind of figure."""
