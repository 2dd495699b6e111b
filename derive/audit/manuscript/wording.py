"""Correcting what a left side suggests, by the right side and the words before the formula."""

import re
from dataclasses import replace

from derive.audit.claims.reading import left_side
from derive.audit.manuscript.context import OTHER_ESTIMATORS, Context, plain_words
from derive.audit.manuscript.left_sides import UNKNOWN, LeftSides, Meaning
from derive.audit.quantities import registry
from derive.audit.quantities.subject import Subject
from derive.latex.printer import latex
from derive.latex.statements import Statement
from derive.latex.tokens import UnreadableError, flatten, split, tokenize

_OF_THE_SAMPLING_LAW = r"frequentist|risk function|sampling|integrated risk|minimax"
_ONE_COMPONENT = r"(first|second|third|each|th|its|this) (component|sub ?population|cause)\b"
_BINOMIAL_EXPANSION = re.compile(r"[(\[][^=]+[)\]]\^[^=]+=\\sum.*\\binom.*")
_LAWS = {
    registry.PDF: "density|pdf",
    registry.CDF: "distribution function|cdf",
    registry.SURVIVAL: "(survival|reliability) function",
    registry.HAZARD: "hazard|failure rate",
}
_CELL_KINDS = {
    registry.RISK: r"(?i:risk)|\bPRs?\b",
    registry.ESTIMATOR: r"(?i:estimat)|\bBEs?\b",
    registry.LOSS: r"(?i)^\W*loss( function)?\W*$",
}


def refined(meaning: Meaning, statement: Statement, context: Context, previous: Meaning) -> Meaning:
    words = plain_words(f"{context.heading} {context.recent}").lower()
    nearest = plain_words(context.recent[-150:]).lower()
    right = flatten(statement.sides[-1])
    if meaning.quantity is registry.DEFINITION:
        meaning = _announced(meaning, context.last_sentence.lower(), previous)
    quantity = meaning.quantity
    if quantity is registry.UNCLEAR and statement.sides[0][0].text == r"\int":
        return Meaning(registry.IDENTITY) if re.search(r"\\Gamma|B\(", right) else meaning
    if quantity is registry.UNCLEAR and _BINOMIAL_EXPANSION.fullmatch(
        f"{flatten(statement.sides[0])}={right}"
    ):
        return Meaning(registry.IDENTITY)
    if quantity is registry.ESTIMATOR and not context.named("loss", context.last_sentence)[1:]:
        *before, after = OTHER_ESTIMATORS.split(context.last_sentence)
        if (before and "bayes" not in after.lower()) or meaning.tags.startswith("ML"):
            return Meaning(
                registry.NO_CLAIM, note="Only Bayes estimators under a loss are checked."
            )
    if (quantity is registry.PDF or meaning.tags == "of time") and "prior predictive" in words:
        return Meaning(registry.PRIOR_PREDICTIVE)
    if (
        quantity is registry.JOINT
        and statement.relations[-1] == "="
        and right.startswith(r"\frac")
        and ("posterior" in words or not context.recent.strip())
    ):
        return replace(meaning, quantity=registry.POSTERIOR)
    if quantity is registry.PREDICTIVE_DENSITY and "predictive" in nearest:
        return replace(meaning, is_sure=True)
    if quantity is registry.PRIOR:
        return _function_of_parameters(meaning, right, context)
    if quantity in registry.LAWS:
        other_law = re.search(
            r"predictive|order statistic|truncated|conditional|posterior", nearest
        )
        is_mixed = "mixture" in nearest or (previous.of_mixture and "component" not in nearest)
        return replace(
            meaning,
            is_sure=meaning.is_sure and not other_law,
            of_mixture=is_mixed and not re.search(_ONE_COMPONENT, nearest),
        )
    if quantity in (registry.LIKELIHOOD, registry.LOG_LIKELIHOOD):
        return _likelihood_or_loss(meaning, statement, words)
    if meaning.quantity is registry.RISK:
        if not meaning.subject.of and previous.quantity is registry.ESTIMATOR:
            meaning = replace(meaning, subject=replace(meaning.subject, of=previous.subject.of))
        # Many papers call the posterior risk the Bayes risk; the true one has no data in it.
        is_averaged = "bayes risk" in nearest and not re.search(r"(?<!\\)[A-Zx]", right)
        is_other = is_averaged or re.search(_OF_THE_SAMPLING_LAW, nearest)
        return replace(
            meaning, is_sure=(meaning.is_sure and not is_other) or "posterior" in nearest
        )
    return meaning


def _announced(meaning: Meaning, sentence: str, previous: Meaning) -> Meaning:
    """What looks like an abbreviation may be what its sentence names."""
    name = meaning.name
    if name is None or re.search(r"\b(where|let|put|write|denot\w+|prior predictive)\b", sentence):
        return meaning
    tags = name.key[len(name.value) :]
    goes_on = (
        previous.quantity is registry.ESTIMATOR
        and previous.name
        and previous.name.value == name.value
    )
    is_named = re.search(r"bayes\w* (estimat|rule)", sentence)
    if name.value in ("delta", "d") and (is_named or (goes_on and tags)):
        return Meaning(registry.ESTIMATOR, name=name, tags=tags)
    if meaning.tags == "of time":
        laws = [law for law, words in _LAWS.items() if re.search(rf"\b({words})\b", sentence)]
        if len(laws) == 1 and not tags and name.value.isalpha():
            # Only the first law in a paper is surely the model's.
            return Meaning(
                laws[0], notation={latex(name): laws[0].name}, is_sure=previous is UNKNOWN
            )
    elif previous.quantity in (registry.ESTIMATOR, registry.RISK) and (
        name.value.rstrip("*") == "rho"
        or (name.value in ("R", "r") and "posterior risk" in sentence)
    ):
        return Meaning(registry.RISK, tags=tags)
    return meaning


def _function_of_parameters(meaning: Meaning, right: str, context: Context) -> Meaning:
    words, recent = context.last_sentence.lower(), context.recent
    letter = meaning.name.value if meaning.name else ""
    if letter in ("I", "J") and "information" in words:
        return Meaning(registry.DEFINITION, name=meaning.name)
    if (
        re.search(r"n-r|\\(sum|prod)(?!_.=1\^\d)|\bL\b", right)
        or "posterior" in recent[-100:].lower()
    ):
        quantity = registry.MARGINAL if meaning.subject.of else registry.POSTERIOR
        return replace(meaning, quantity=quantity, is_sure=False)
    return replace(meaning, is_sure=letter in ("pi", "g", "p") or "prior" in words)


def _likelihood_or_loss(meaning: Meaning, statement: Statement, words: str) -> Meaning:
    """Both are written L, and l may be either, or a log-likelihood."""
    last = re.findall(r"\b(loss|log ?likelihood|likelihood)", words[-160:])[-1:]
    left = statement.sides[0]
    right = left_side(statement.sides[-1])
    has_sample = right and any(node.value in ("n", "r") for _, node in right.walk())
    if last == ["loss"] and left[0].text in ("L", "l") and not has_sample:
        arguments = [left_side(part) for part in split(left[-1].items or (), ",")]
        others = [a for a in arguments if a and a.kind == "sym" and a.key in ("a", "b", "t", "T")]
        decision = {latex(others[0]): "decision"} if len(arguments) == 2 and others else {}
        return Meaning(registry.LOSS, notation=decision)
    has_logs = r"\log" in flatten(statement.sides[-1])
    if last == ["likelihood"] and left[0].text == "l" and not has_logs:
        return Meaning(registry.LIKELIHOOD)
    if last and last[0].startswith("log"):
        return Meaning(registry.LOG_LIKELIHOOD) if has_logs else replace(meaning, is_sure=False)
    return meaning


def of_cell(headers: list[str], left_sides: LeftSides) -> Meaning:
    """A cell with no left side: its row and column say what it gives of which parameter."""
    names = []
    for text in headers[:2]:
        for word in re.findall(r"\\?[^\W\d_]+(?:_\{?\d\}?)?", text):
            try:
                names.append(left_sides.parameter(left_side(tokenize(word)[0])))
            except UnreadableError:
                continue
    of = tuple(dict.fromkeys(filter(None, names)))
    for text in (headers[1], headers[0], headers[2]):
        kinds = [kind for kind, pattern in _CELL_KINDS.items() if re.search(pattern, text)]
        if len(kinds) == 1 and len(of) < 2:
            return Meaning(kinds[0], Subject(of=of))
    return replace(UNKNOWN, tags="cell")
