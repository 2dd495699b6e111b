"""Setting a printed formula against a derived one, at seeded points."""
