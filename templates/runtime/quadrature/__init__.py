"""Numerical integration, with no knowledge of life tests."""
