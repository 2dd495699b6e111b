"""Reading and validating model specs."""
