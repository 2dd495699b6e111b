"""From comparisons to findings, each with its code."""
