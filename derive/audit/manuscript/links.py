"""What a manuscript's formulas say about each other, once all of them are found."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from derive.audit.claims import notation
from derive.audit.claims.records import Claim, Pairs
from derive.audit.manuscript.cases import Found
from derive.audit.quantities import registry
from derive.latex.printer import latex
from derive.latex.tokens import flatten, tokenize

PART = ", part "


def linked(everything: list[Found], roles: Mapping[str, str]) -> tuple[Claim, ...]:
    kept = [found for found in everything if found.is_shown or _uses(found, everything)]
    for kind in ("loss", "prior"):
        _follow_respectively(kept, kind)
    _doubt_further_estimators(kept)
    _resolve_tags(kept)
    for found in kept:
        if _is_normaliser(found, everything):
            several = len(found.priors) > 1
            found.claim = replace(
                found.claim,
                quantity=registry.NORMALISER,
                cases=found.priors,
                any_case=several,
                exhaustive=several,
            )
    functions = _functions(kept, roles)
    claims = dict(zip(kept, _distinct(found.claim for found in kept), strict=True))
    ordered = (claims[found] for found in _ordered(kept))
    return tuple(replace(claim, notation=(*functions, *claim.notation)) for claim in ordered)


def _follow_respectively(kept: list[Found], kind: str) -> None:
    runs = defaultdict(list)
    for found in kept:
        mention = found.mentions.get(kind)
        if mention and mention.is_in_order and not mention.is_stale and found.left:
            runs[mention, found.meaning.quantity, found.meaning.subject.of].append(found)
    for (mention, *_), run in runs.items():
        for found, name in zip(run, mention.names, strict=False):
            if len(run) == len(mention.names):
                found.narrow(kind, name)


def _doubt_further_estimators(kept: list[Found]) -> None:
    """One loss and prior give one estimator. A second, tagged otherwise, is something else."""
    first: dict[tuple[object, ...], str] = {}
    for found in kept:
        meaning, mentions = found.meaning, found.mentions
        is_one_loss = len({case.loss for case in found.claim.cases}) == 1
        if meaning.quantity is registry.ESTIMATOR and is_one_loss and found.left:
            setting = (*mentions.values(), found.claim.cases)
            is_one_prior = mentions["prior"].is_stale or len(mentions["prior"].names) == 1
            if first.setdefault(setting, meaning.tags) != meaning.tags and is_one_prior:
                found.doubt()


def _resolve_tags(kept: list[Found]) -> None:
    """An estimator with a subscript is that of one loss, wherever it is used."""
    estimators = [f for f in kept if f.meaning.quantity is registry.ESTIMATOR and f.meaning.name]
    losses, names = defaultdict[str, set[str]](set), {}
    for found in estimators:
        is_sure = found.claim.exhaustive or not found.claim.any_case
        losses[found.left] |= {case.loss if is_sure else "" for case in found.claim.cases}
        names[found.left] = found.meaning
    for found in kept:
        if found.meaning.quantity not in (registry.ESTIMATOR, registry.RISK):
            continue
        own = found.meaning.tags
        for left, meaning in names.items():
            loss = next(iter(losses[left])) if len(losses[left]) == 1 else ""
            if not (meaning.tags and meaning.name):
                continue
            if meaning.tags == own and loss:
                found.narrow("loss", loss)
            elif meaning.tags != own and left in found.right and loss:
                pair = (latex(meaning.name), loss + notation.ESTIMATOR)
                found.claim = replace(found.claim, notation=(*found.claim.notation, pair))
            elif meaning.tags != own and left in found.right:
                found.doubt()


def _ordered(kept: list[Found]) -> list[Found]:
    """A "where" that redefines a name already holds for the formula before it."""
    defined: dict[str, Found | None] = {}
    ordered: list[Found] = []
    for found in kept:
        name = found.meaning.name if found.meaning.quantity is registry.DEFINITION else None
        user = found.follows
        if name and user and defined.get(name.key, user) is not user and user in ordered:
            ordered.insert(ordered.index(user), found)
        else:
            ordered.append(found)
        defined |= {name.key: user} if name else {}
    return ordered


def _uses(definition: Found, everything: list[Found]) -> list[str]:
    name = definition.meaning.name
    stem = name.value.split(":")[-1].rstrip("*'") if name else ""
    return [
        other.right
        for other in everything
        if other is not definition and stem and stem in other.right
    ]


def _is_normaliser(found: Found, everything: list[Found]) -> bool:
    """A sum or integral that the text calls so, or that other formulas divide by."""
    name = found.meaning.name if found.meaning.quantity is registry.DEFINITION else None
    if (
        not name
        or not re.search(r"\\Gamma|\\int", found.right)
        or found.right.startswith(r"\frac1")
    ):
        return False
    if found.meaning.tags == "normaliser":
        return True
    written = re.escape(flatten(tokenize(latex(name))[0]))
    return bool(re.search(r"\\sum|\\int", found.right)) and any(
        re.search(rf"\\frac1{written}|1/{written}|{written}\^-1", right)
        for right in _uses(found, everything)
    )


def _functions(kept: list[Found], known: Mapping[str, str]) -> Pairs:
    """A name that is only ever the prior, say, means the prior in other formulas too."""
    roles: dict[str, set[str]] = {}
    for meaning in (found.meaning for found in kept):
        if (
            meaning.name
            and meaning.quantity is not registry.DEFINITION
            and meaning.name.key not in known
        ):
            role = "" if meaning.subject.of else meaning.quantity.name
            roles.setdefault(latex(meaning.name), set()).add(role)
    single = {name: kinds.pop() for name, kinds in roles.items() if len(kinds) == 1}
    return tuple((name, role) for name, role in single.items() if role in notation.OF_PARAMETERS)


def _distinct(claims: Iterable[Claim]) -> Iterator[Claim]:
    seen = Counter[str]()
    for claim in claims:
        seen[claim.label] += 1
        number = seen[claim.label]
        yield claim if number == 1 else replace(claim, label=f"{claim.label}{PART}{number}")
