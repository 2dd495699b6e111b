"""Trees for the pieces of a derivation that SymPy has no expression for."""

import sympy as sp

from derive.latex import tree
from derive.latex.from_sympy import from_sympy
from derive.latex.tree import Node
from derive.symbolic.conjugate.likelihood import Likelihood


def symmetric_polynomial(likelihood: Likelihood, number: int, degree: Node) -> Node:
    """M_degree, the coefficient that arises when a hazard with two terms is multiplied out."""
    first, second = likelihood.model.components[number].rates
    index = sp.Symbol(f"{likelihood.unit.name}1", integer=True)
    ratio = sp.powsimp(second.slope / first.slope)
    at_failure = ratio.subs(likelihood.model.spec.variable, likelihood.observed(number, index))
    body, count = from_sympy(at_failure, frozenset([index])), from_sympy(likelihood.counts[number])
    return Node("chain", Node("index", value=index.name), tree.ONE, count, body, degree, value="<")
