"""A model file to a checked model whose formulas are expression trees."""
