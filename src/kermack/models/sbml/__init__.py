"""SBML, in and out. A file is read into a model file's content, so loading it and converting it give one model."""
