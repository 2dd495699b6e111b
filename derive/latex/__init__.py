"""Formulas as trees: reading them from LaTeX, and writing them back."""
