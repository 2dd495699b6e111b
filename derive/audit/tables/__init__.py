"""Checking the numbers that a paper prints."""
