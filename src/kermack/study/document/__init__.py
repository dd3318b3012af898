"""Studies and their results to the report's document tree."""
