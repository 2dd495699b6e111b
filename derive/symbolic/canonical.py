"""Rewriting rules that bring a product to one form, however it was written."""

from collections.abc import Collection

import sympy as sp


def factors(product: sp.Expr) -> list[sp.Expr]:
    """The factors of a product of positive things, with powers of products split."""
    found = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if exponent != 1 and (base.is_Mul or base.is_Pow or isinstance(base, sp.exp)):
            for inner in factors(_without_leading_minus(base)):
                inner_base, inner_exponent = inner.as_base_exp()
                found.append(inner_base ** (inner_exponent * exponent))
        else:
            found.append(factor)
    return found


def _without_leading_minus(product: sp.Expr) -> sp.Expr:
    """Move a leading minus into the factor that it makes positive, as in -(x - 1)/x."""
    coefficient, rest = product.as_coeff_Mul()
    parts = list(sp.Mul.make_args(rest))
    if coefficient < 0 and len(parts) > 1:
        for position, part in enumerate(parts):
            if part.is_Add:
                parts[position] = -part
                return sp.Mul(-coefficient, *parts)
    return product


def exponent_of(product: sp.Expr, parameters: Collection[sp.Symbol]) -> sp.Expr:
    """z, where exp(z) gathers every factor that has a parameter in its exponent."""
    powers = (factor.as_base_exp() for factor in factors(product))
    return sp.Add(*(power * sp.log(base) for base, power in powers if power.has(*parameters)))


def power_of(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """q, if the expression is exactly symbol**q."""
    powers = [factor.as_base_exp() for factor in factors(expression)]
    if all(base == symbol and not power.has(symbol) for base, power in powers):
        return sp.expand(sp.Add(*(power for _, power in powers)))
    return None


def linear_form(expression: sp.Expr, parameters: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Write the expression as a sum of h * g, with parameters in h alone: the map from h to g."""
    form: dict[sp.Expr, sp.Expr] = {}
    for term in summands(expression, parameters):
        known, unknown = sp.Mul(*factors(term)).as_independent(*parameters, as_Add=False)
        unknown = sp.powsimp(unknown, combine="exp")
        form[unknown] = form.get(unknown, 0) + known
    return {unknown: known for unknown, known in form.items() if known != 0}


def summands(expression: sp.Expr, symbols: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Multiply out the sums that hold one of `symbols`, and leave all other sums whole."""
    if not expression.has(*symbols):
        return [expression]
    if expression.is_Add:
        return [term for part in expression.args for term in summands(part, symbols)]
    terms = [sp.S.One]
    for factor in factors(expression):
        base, exponent = factor.as_base_exp()
        if base.is_Add and base.has(*symbols) and exponent.is_Integer and exponent > 0:
            for _ in range(exponent):
                product = (term * part for term in terms for part in summands(base, symbols))
                terms = list(sp.Add.make_args(sp.Add(*product)))
        else:
            terms = [term * factor for term in terms]
    return terms


def factored(expression: sp.Expr) -> sp.Expr:
    """As one product, treating each function and fractional power as a letter."""
    letters: dict[sp.Expr, sp.Symbol] = {}

    def hidden(part: sp.Expr) -> sp.Expr:
        if part.is_Atom:
            return part
        if part.is_Add or part.is_Mul:
            return part.func(*map(hidden, part.args))
        if part.is_Pow and part.exp.is_Integer and abs(part.exp) <= 4:
            return hidden(part.base) ** part.exp
        if (
            part.is_Pow
            and part.exp.is_Add
            and (whole := part.exp.as_coeff_Add()[0]).is_Integer
            and 0 < abs(whole) <= 4
        ):
            return hidden(part.base) ** whole * hidden(part.base ** (part.exp - whole))
        if (part.is_Pow or isinstance(part, sp.exp)) and part.exp.could_extract_minus_sign():
            return 1 / hidden(part.base**-part.exp)
        return letters.setdefault(part, sp.Symbol(f"_{len(letters):03}"))

    plain = hidden(expression)
    # Factoring a polynomial can take any time, so its size is bounded.
    is_small = sp.count_ops(plain) <= 120 and len(plain.free_symbols) <= 12
    tidy = sp.factor(plain) if is_small else sp.factor_terms(plain)
    return tidy.xreplace({letter: part for part, letter in letters.items()})


def inverted(inner: sp.Expr, x: sp.Symbol, outer: sp.Expr) -> sp.Expr | None:
    """The x at which inner equals outer, by undoing one operation after another."""
    while inner != x:
        holders = [part for part in inner.args if part.has(x)]
        if len(holders) != 1:
            return None
        [holder] = holders
        if inner.is_Add:
            outer -= inner - holder
        elif inner.is_Mul:
            outer /= inner / holder
        elif inner.is_Pow:
            outer = outer ** (1 / inner.exp) if holder == inner.base else sp.log(outer, inner.base)
        elif isinstance(inner, sp.exp | sp.log):
            outer = sp.log(outer) if isinstance(inner, sp.exp) else sp.exp(outer)
        else:
            return None
        inner = holder
    return outer
