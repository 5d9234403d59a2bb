"""The figures. Each has a module with a function `draw`, and `catalogue.py` lists them."""
