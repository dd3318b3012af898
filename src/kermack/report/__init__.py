"""Results and prose to a document tree, and that to HTML and PDF. Nothing here computes a result."""
