"""Jinja templates, and the numeric runtime that is copied beside generated modules."""
