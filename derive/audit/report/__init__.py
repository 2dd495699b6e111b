"""Findings as text, Markdown, HTML or JSON."""
