"""Checking printed formulas against the derivation."""
