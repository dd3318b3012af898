"""Results to figures, and those to files, in one style."""
