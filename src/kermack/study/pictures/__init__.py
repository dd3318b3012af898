"""Results to pictures: a builder for each kind of figure."""
