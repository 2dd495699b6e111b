"""When a formula that fails is not to be accused, because what it claims was only inferred."""

import re

from derive.audit.claims import notation
from derive.audit.claims.reading import Entry
from derive.audit.evaluate.values import free
from derive.audit.quantities import registry
from derive.audit.quantities.record import Needs
from derive.audit.verdicts import codes
from derive.audit.verdicts.codes import FAULTS, Code
from derive.audit.verdicts.trials import Examiner, Trial
from derive.latex import tree


def doubtful_step(entry: Entry, trial: Trial) -> str | None:
    """Why the failure of one side of an inferred claim shows nothing."""
    if trial.verdict == "skipped":
        return trial.reason
    sums = (node for side, _ in entry.sides for _, node in side.walk() if node.kind == "sum")
    if unknown := sorted(set(trial.unknown) - {node[0].key for node in sums}):
        if any(re.fullmatch(r"R_?[(\[{]?[ijkm][)\]}]?", name) for name in unknown):
            return "it seems to be for progressive censoring, and only Types I and II are audited"
        return (
            f"the meaning of {', '.join(unknown)} is not known; --symbol or --notation gives a "
            "letter a name from the spec, or a role such as data"
        )
    scope = trial.comparison.scope
    functions = (node[0] for _, node in trial.printed.walk() if node.kind == "apply")
    if any(scope.role_of(name) in notation.OF_PARAMETERS for name in functions):
        return "it states a general rule, in functions whose names are open to several readings"
    resolved, likelihood = trial.comparison.resolve(trial.printed), scope.likelihood
    if entry.claim.quantity in (registry.POSTERIOR, registry.MARGINAL, registry.JOINT):
        held = {leaf.value for leaf in free(resolved)}
        if not held & {symbol.name for symbol in likelihood.model.spec.parameters}:
            return "it holds no parameter, so it may be a summary of the posterior, not its density"
    if _has_statistic_for_end(trial, resolved):
        return (
            "it holds T but none of the failure times, so T may be a statistic of them and not "
            "the end of the test; define T by a formula"
        )
    if entry.claim.quantity in (registry.MOMENT, registry.RISK) and not scope.as_rule:
        sample = {
            symbol.name
            for symbol in (likelihood.n, likelihood.r, likelihood.end, *likelihood.counts)
        }
        if free(resolved) and not _variables(resolved) & {*sample, likelihood.data.name}:
            return "it does not depend on the sample, so it may be about the prior"
    return None


def _variables(root: tree.Node) -> set[str]:
    return {node.value for _, node in root.walk() if node.kind == "var"}


def _has_statistic_for_end(trial: Trial, resolved: tree.Node) -> bool:
    comparison, scope, letter = trial.comparison, trial.comparison.scope, tree.symbol("T")
    if scope.definition_of(letter) or scope.role_of(letter) != "end":
        return False
    lacks_data = scope.likelihood.data.name in _variables(comparison.forms[0]) - _variables(
        resolved
    )
    bodies = [trial.printed, *(scope.definitions[key].body for key in scope.used)]
    return lacks_data and any(tree.mentions(body, letter) for body in bodies)


def _own_loss(examiner: Examiner, entry: Entry) -> str | None:
    """A loss and all its estimators that fail together may be another loss of the same name."""
    losses = {case.loss for case in entry.claim.cases}
    if Needs.LOSS not in entry.claim.quantity.needs or len(losses) != 1:
        return None
    related = [
        other
        for other in examiner.reading.entries
        if other.sides and {case.loss for case in other.claim.cases} == losses
    ]
    stated = [other for other in related if other.claim.quantity is registry.LOSS]
    estimators = [other for other in related if other.claim.quantity is registry.ESTIMATOR]
    if not (stated and estimators) or any(map(examiner.holds, stated + estimators)):
        return None
    return (
        f"the {losses.pop()} loss as stated in {stated[0].claim.label} is not the one derived "
        "here; if that is meant, add it to the spec's losses"
    )


def excuse(
    examiner: Examiner, entry: Entry, trials: list[Trial], definers: list[Entry]
) -> tuple[Code, str | None] | None:
    """Why a formula that failed is not to be accused."""
    claim, faults = entry.claim, [trial for trial in trials if trial.verdict in FAULTS]
    if unread := [d.claim.label for d in definers if d.unreadable and not d.sides]:
        return (
            codes.UNREADABLE_DEFINITION,
            f"it uses the definition {unread[0]}, which is unreadable",
        )
    if not faults:
        return next((trial.code, trial.reason) for trial in trials if trial.reason)
    if claim.is_guess:
        guess = claim.quantity.describe(trials[-1].comparison.scope.subject)
        return codes.UNCLEAR_CLAIM, (
            f"it does not equal the likeliest reading ({guess}) or anything else derived, but "
            "the text does not settle what is meant; state the claim in a --draft to judge it"
        )
    if not examiner.paper.inferred:
        return None
    reasons = (doubtful_step(entry, trial) for trial in faults)
    reason = next(filter(None, reasons), None) or _own_loss(examiner, entry)
    return (codes.DOUBTFUL_CLAIM, reason) if reason else None


def pass_over_steps(entry: Entry, trials: list[Trial]) -> bool:
    """Earlier steps that cannot be judged leave the verdict to the last."""
    steps = {
        trial.side: reason
        for trial in trials
        if trial.verdict != "correct" and trial.side < len(entry.sides) - 1
        if (reason := doubtful_step(entry, trial))
    }
    entry.sides = [side for number, side in enumerate(entry.sides) if number not in steps]
    entry.passed_over += steps.values()
    return bool(steps)
