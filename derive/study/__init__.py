"""Using the generated estimators: data files, fits, elicitation and simulation."""
