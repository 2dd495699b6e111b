"""The derivation: likelihood, kernel integrals, Bayes rules and limits."""
