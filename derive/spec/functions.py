"""The distribution functions that a spec may use, which SymPy lacks in this form."""

from collections.abc import Callable
from typing import Any

import mpmath
import sympy as sp


class _Special(sp.Function):  # type: ignore[misc]
    """Differentiable in its last argument, which is all that a density needs."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != len(self.args):
            return super().fdiff(argindex)
        return self.slope(*self.args)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        numbers = [argument._eval_evalf(prec + 10) for argument in self.args]
        if not all(number is not None and number.is_Number for number in numbers):
            return None
        context = mpmath.mp.clone()
        context.prec = prec + 10
        try:
            value = self.number(
                context,
                *(context.make_mpf(sp.Float(n, precision=prec + 10)._mpf_) for n in numbers),
            )
        except (ValueError, ZeroDivisionError, mpmath.libmp.NoConvergence):
            return sp.nan
        return sp.Float._new(value._mpf_, prec) if hasattr(value, "_mpf_") else sp.nan


class Phi(_Special):
    """The standard normal cdf."""

    nargs = 1

    @staticmethod
    def slope(z: sp.Expr) -> sp.Expr:
        return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)

    @staticmethod
    def number(context: Any, z: Any) -> Any:
        return context.ncdf(max(min(z, 1e8), -1e8))


class gammainc(_Special):
    """The regularised lower incomplete gamma function."""

    nargs = 2

    @staticmethod
    def slope(a: sp.Expr, x: sp.Expr) -> sp.Expr:
        return x ** (a - 1) * sp.exp(-x) / sp.gamma(a)

    @staticmethod
    def number(context: Any, a: Any, x: Any) -> Any:
        return context.gammainc(a, 0, min(x, 1e6), regularized=True)


class gammaincc(_Special):
    nargs = 2

    @staticmethod
    def slope(a: sp.Expr, x: sp.Expr) -> sp.Expr:
        return -gammainc.slope(a, x)

    @staticmethod
    def number(context: Any, a: Any, x: Any) -> Any:
        return context.gammainc(a, min(x, 1e6), regularized=True)


class betainc(_Special):
    """The regularised incomplete beta function."""

    nargs = 3

    @staticmethod
    def slope(a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr:
        return x ** (a - 1) * (1 - x) ** (b - 1) * sp.gamma(a + b) / sp.gamma(a) / sp.gamma(b)

    @staticmethod
    def number(context: Any, a: Any, b: Any, x: Any) -> Any:
        return context.betainc(a, b, 0, x, regularized=True)


def complement(chance: sp.Expr) -> sp.Expr:
    """1 - chance, with no subtraction where a function has a twin for its other tail."""
    twins: dict[type, Callable[..., sp.Expr]] = {
        Phi: lambda z: Phi(-z),
        gammainc: gammaincc,
        gammaincc: gammainc,
        betainc: lambda a, b, x: betainc(b, a, 1 - x),
    }
    return twins[chance.func](*chance.args) if chance.func in twins else 1 - chance
