"""What the commands call: each is a study of one entry, with the schemas, steps and figures of the workflow."""
