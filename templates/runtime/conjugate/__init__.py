"""Closed forms and short cuts for components exp(-theta**q g(x)) under right censoring."""
