"""Reading text and YAML as people save them, and writing files whole."""
