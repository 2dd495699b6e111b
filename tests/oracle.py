"""Whether two trees have the same value, decided without the audit's evaluator or its points.

A plain recursion over the tree, in 60 digits, at samples and settings drawn here.
"""

import itertools
import random

import mpmath

mp = mpmath.MPContext()
mp.dps = 60
_FUNCTIONS = {
    "gamma": mp.gamma,
    "beta": mp.beta,
    "binom": mp.binomial,
    "factorial": mp.factorial,
    "exp": mp.exp,
    "log": mp.log,
    "abs": abs,
    "square": lambda x: x,  # square brackets
    "polygamma": mp.psi,
    "lowergamma": lambda a, x: mp.gammainc(a, 0, x),
    "uppergamma": mp.gammainc,
    "gammainc": lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    "betainc": lambda x, a, b: mp.betainc(a, b, 0, x, regularized=True),
    "hyp1f1": mp.hyp1f1,
    "pi": lambda: mp.pi,
    "infinity": lambda: mp.inf,
}


class NoValue(Exception):
    pass


class Undecided(Exception):
    """The oracle cannot tell, so the case is counted apart and is evidence of nothing."""


def _whole(number):
    if not mp.isint(number):
        raise NoValue
    return int(number)


def _value(node, at):
    kind = node.kind
    if kind == "num":
        return mp.mpf(node.value.numerator) / node.value.denominator
    if kind in ("sum", "prod", "chain"):
        low, high = (_whole(_value(limit, at)) for limit in node.children[1:3])
        if high - low > 200:
            raise Undecided
        slot = f"#{node[0].value}"
        terms = [_value(node[3], {**at, slot: mp.mpf(k)}) for k in range(low, high + 1)]
        if kind != "chain":
            return mp.fsum(terms) if kind == "sum" else mp.fprod(terms)
        degree = _whole(_value(node[4], at))
        choose = (
            itertools.combinations if node.value == "<" else itertools.combinations_with_replacement
        )
        return mp.fsum(map(mp.fprod, choose(terms, degree))) if degree >= 0 else mp.zero
    if kind == "expect":
        return mp.fsum(weight * _value(node[0], at | moved) for weight, moved in at["law"])
    if kind in ("int", "unsupported"):
        raise Undecided
    parts = [_value(child, at) for child in node.children]
    match kind:
        case "var" | "index":
            name = f"#{node.value}" if kind == "index" else node.value
            key = (name, *map(_whole, parts)) if parts else name
            if key not in at:
                raise NoValue
            return at[key]
        case "add":
            return mp.fsum(parts)
        case "mul":
            return mp.fprod(parts)
        case "neg":
            return -parts[0]
        case "div":
            return parts[0] / parts[1]
        case "pow" if abs(parts[1]) < 1e9:
            return parts[0] ** parts[1]
        case "call" if node.value in _FUNCTIONS:
            return _FUNCTIONS[node.value](*parts)
    raise NoValue


def value(node, at):
    """None where it has no real, finite value."""
    try:
        found = _value(node, at)
    except (NoValue, ArithmeticError, ValueError):
        return None
    return found if isinstance(found, mp.mpf) and mp.isfinite(found) else None


def _inside(domain, share):
    low, high = (float(end) for end in domain.ends)
    low = max(low, -2.0)
    return mp.mpf(low + share * (min(high, low + 3) - low))


def draw(rng, symbols, subject, ends_at_failure):
    """A sample with few survivors, to keep the sums short, and a value for every other symbol."""
    names, spec = symbols.likelihood, symbols.likelihood.model.spec
    domains = {**symbols.domains, **spec.constants, **spec.parameters}
    for prior in sorted(names.model.priors.values(), key=lambda prior: prior.name == subject.prior):
        domains |= prior.hyperparameters
    at = {s.name: _inside(domain, rng.uniform(0.3, 0.48)) for s, domain in domains.items()}
    at |= {name: mp.mpf(str(fixed)) for name, fixed in subject.set}
    counts = rng.sample(range(6, 11), len(names.counts))
    survivors = 0 if subject.complete else rng.choice([2, 3])
    times = []
    for number, (symbol, count) in enumerate(zip(names.counts, counts, strict=True), 1):
        own = sorted(_inside(spec.support, rng.uniform(0.1, 0.4)) for _ in range(count))
        group = (number,) if len(counts) > 1 else ()
        at |= {(names.data.name, *group, unit): time for unit, time in enumerate(own, 1)}
        at[symbol.name] = mp.mpf(count)
        times += own
    at[names.end.name] = max(times) if ends_at_failure else _inside(spec.support, 0.43)
    at[names.time.name] = _inside(spec.support, rng.uniform(0.45, 0.55))
    at[names.r.name], at[names.n.name] = mp.mpf(sum(counts)), mp.mpf(sum(counts) + survivors)
    at[names.rank.name] = mp.mpf(rng.randint(1, max(survivors, 1)))
    # Indices that a definition leaves free; each is below the one before it.
    free = sorted(rng.sample(range(1, 30), 8), reverse=True)
    at |= {f"#{index.name}": mp.mpf(k) for k, index in zip(free, names.indices(), strict=False)}
    at["#degree"] = mp.mpf(rng.randint(2, 4))
    # E[...] in a general rule may be over any law of the parameters.
    at["law"] = [
        (mp.mpf(1) / 4, {p.name: at[p.name] * rng.uniform(0.4, 1) for p in spec.parameters})
        for _ in range(4)
    ]
    return at


def differ(first, second, symbols, subject, ends_at_failure, up_to_a_factor_free_of=()):
    """At any of four points at which the first has a value."""
    rng, compared = random.Random(1), 0
    for _ in range(12):
        at = draw(rng, symbols, subject, ends_at_failure)
        places = [at]
        if up_to_a_factor_free_of:
            places.append(
                at | {n: at[n] * rng.uniform(0.6, 0.9) for n in sorted(up_to_a_factor_free_of)}
            )
        wanted = [value(first, place) for place in places]
        if not all(wanted):
            continue
        found = [value(second, place) for place in places]
        if not all(found):
            return True
        ratios = [one / other for one, other in zip(found, wanted, strict=True)]
        if abs(ratios[0] / (ratios[1] if up_to_a_factor_free_of else 1) - 1) > 1e-35:
            return True
        if (compared := compared + 1) == 4:
            return False
    raise Undecided
