"""Pictures to files, in one style. Nothing here computes a result."""
