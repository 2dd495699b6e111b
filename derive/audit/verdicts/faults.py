"""The finding on a formula that fails: its repair, a counterexample, and what it does equal."""

from dataclasses import replace
from itertools import islice

from derive.audit.claims.reading import Entry
from derive.audit.quantities.record import Quantity
from derive.audit.quantities.subject import Subject
from derive.audit.repair.damage import misreadings, restorations, unknown_names
from derive.audit.repair.search import find_repair
from derive.audit.repair.steps import Repair, Step
from derive.audit.verdicts import codes, consequences, lookup
from derive.audit.verdicts.codes import FAULTS
from derive.audit.verdicts.findings import Finding, Trees, judged, noted
from derive.audit.verdicts.trials import Examiner, Trial
from derive.latex.tree import Node


def fault(
    examiner: Examiner, entry: Entry, trials: list[Trial], finding: Finding
) -> tuple[Finding, dict[int, Node]]:
    """And each side that was repaired, by its number."""
    first_of_side = {t.side: t for t in reversed(trials) if t.verdict in FAULTS}
    mended = [
        repaired(examiner, entry, trials, first_of_side[side]) for side in sorted(first_of_side)
    ]
    (last, repair), claim = mended[-1], entry.claim
    comparison, code, claimed = last.comparison, last.code, last.comparison.scope.subject
    holds_in_a_case = any(trial.verdict == "correct" for trial in trials if trial.side == last.side)
    if len(claim.cases) > 1 and not claim.any_case and holds_in_a_case:
        finding = noted(finding, f"It fails as the {claim.quantity.describe(claimed)}.")
    if last.design and last.verdict == "wrong":
        other = lookup.other_quantity(comparison, last.printed) if last.shown else None
        example = consequences.counterexample(comparison, last.printed, last.design)
        finding = replace(
            finding, counterexample=example, equals=other and Quantity.describe(*other)
        )
        if (name := _parameter_meant(other, claim.quantity, claimed)) and (
            not repair or repair.weight > 2
        ):
            advice = f"the left side should name {name}, for which the right side is correct"
            mended[-1] = last, Repair(last.printed, (Step(advice),))
            code, repair = codes.WRONG_PARAMETER, None
    if last.verdict == "wrong" and not comparison.conditions.indexed:
        right = comparison.resolve(repair.tree) if repair and not comparison.scope.as_rule else None
        finding = replace(finding, effect=consequences.effect(comparison, last.printed, right))
    finding = replace(
        judged(_with_repairs(finding, mended, len(entry.sides)), code, last.reason),
        _trees=Trees(last.printed, repair.tree if repair else None, last.shown),
    )
    return finding, {trial.side: found.tree for trial, found in mended if found}


def _parameter_meant(
    equals: tuple[Quantity, Subject] | None, quantity: Quantity, claimed: Subject
) -> str | None:
    """If the formula equals what it claims to be, but of another parameter."""
    if equals and equals[0] is quantity and replace(equals[1], of=claimed.of) == claimed:
        return next(iter(equals[1].of), None)
    return None


def _with_repairs(
    finding: Finding, mended: list[tuple[Trial, Repair | None]], sides: int
) -> Finding:
    sentences = []
    for trial, repair in mended:
        where = f"in expression {trial.side + 1} of {sides}"
        if repair:
            sentences.append(f"{where}, {repair.description}" if sides > 1 else repair.description)
        elif sides > 1:
            finding = noted(finding, f"No small repair was found {where}.")
    look_alike = all(repair and repair.is_look_alike for _, repair in mended)
    return replace(finding, repair="; ".join(sentences) or None, look_alike=look_alike)


def repaired(
    examiner: Examiner, entry: Entry, trials: list[Trial], failing: Trial
) -> tuple[Trial, Repair | None]:
    """The side at fault, which in an equation may be the other one, and its repair."""
    others = [t.comparison for t in trials if t.side == failing.side and t is not failing]
    found = find_repair(failing.printed, [failing.comparison, *others], examiner.letters)
    if found or failing.shown is not None or len(entry.sides) != 2:
        return failing, found
    if failing.verdict != "wrong":
        return failing, _misread_on_both_sides(examiner, entry, failing)
    side, subject = 1 - failing.side, failing.comparison.scope.subject
    comparison, _ = examiner.pairing.comparison(entry, subject, side, failing.side)
    printed = entry.sides[side][0]
    if found := find_repair(printed, [comparison], examiner.letters):
        return replace(failing, side=side, printed=printed, comparison=comparison), found
    return failing, None


def _misread_on_both_sides(examiner: Examiner, entry: Entry, failing: Trial) -> Repair | None:
    comparison = failing.comparison
    if not entry.claim.quantity.is_equation or len(entry.claim.cases) > 1:
        return None
    known = [each for each in examiner.letters if not unknown_names(comparison.resolve(each))]
    own = next(restorations(failing.printed, comparison, known))
    resolved = comparison.resolve(own.tree)
    if not own.steps or unknown_names(resolved):
        return None
    against = replace(comparison, forms=(resolved,))
    for other in islice(misreadings(Repair(entry.sides[1 - failing.side][0]), known), 40):
        if against.seems_right(other.tree) and against.confirms(other.tree):
            steps = (
                replace(s, description=f"on the other side, {s.description}") for s in other.steps
            )
            return Repair(own.tree, (*own.steps, *steps))
    return None
