"""Closed forms for components exp(-theta**q g(x)) under gamma and Dirichlet kernels."""
