"""The schemas of the study file and the config file, format 1."""
