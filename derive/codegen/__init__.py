"""Printing a derived model as a Python package, and checking the result."""
