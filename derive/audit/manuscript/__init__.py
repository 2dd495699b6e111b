"""Reading claims straight from a LaTeX or Markdown manuscript."""
