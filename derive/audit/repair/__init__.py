"""The search for the smallest edits that make a wrong formula right."""
