"""A document tree to HTML and PDF. Nothing here computes a result."""
