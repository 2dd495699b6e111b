"""Observations, checked and in one form."""
