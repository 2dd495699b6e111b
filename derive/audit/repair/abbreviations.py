"""Tracing a fault to an abbreviation, which claims nothing and can be judged only by its use."""

import itertools
from dataclasses import replace

from derive.audit.claims.scope import Definition
from derive.audit.compare.comparison import Comparison
from derive.audit.repair.edits import Vocabulary, edits
from derive.audit.repair.search import find_repair
from derive.audit.repair.steps import Repair, Step
from derive.latex.tree import Node

_EDITS = 700


def with_bodies(comparison: Comparison, mends: dict[str, Repair]) -> Comparison:
    definitions = comparison.scope.definitions
    changed = {key: replace(definitions[key], body=mend.tree) for key, mend in mends.items()}
    return replace(comparison, scope=comparison.scope.varied(changed))


def proposals(
    comparison: Comparison, printed: Node, suspects: list[Definition], letters: list[Node]
) -> dict[str, Repair]:
    """Repairs of the suspects, by key, that together make the formula right; or nothing."""
    mends = _by_writing_out(comparison, printed, suspects, letters)
    if mends and with_bodies(comparison, mends).confirms(printed):
        return mends
    for suspect in suspects:
        own = (node for _, node in suspect.body.walk() if node.kind == "sym")
        vocabulary = Vocabulary(list(dict.fromkeys([*own, *letters[:15]])))
        for edit in itertools.islice(edits(suspect.body, vocabulary), _EDITS):
            trial = with_bodies(
                comparison, {suspect.name.key: Repair(suspect.body.replaced(edit.path, edit.new))}
            )
            if trial.seems_right(printed) and trial.confirms(printed):
                return {suspect.name.key: Repair(suspect.body).then(edit)}
    return {}


def _by_writing_out(
    comparison: Comparison, printed: Node, suspects: list[Definition], letters: list[Node]
) -> dict[str, Repair]:
    """Repair the formula with its abbreviations written out, and see if the edits fall in them."""
    bodies = {suspect.name: suspect.body for suspect in suspects if suspect.arguments is None}
    places = {node: path for path, node in printed.walk() if node in bodies}
    found = find_repair(printed.mapped(bodies.get), [comparison], letters) if places else None
    if found is None:
        return {}
    mends = {}
    for name, path in places.items():
        try:
            body = found.tree.at(path)
        except IndexError:
            return {}
        if body != bodies[name]:
            mends[name.key] = Repair(body, _steps(bodies[name], body, found))
    return mends


def _steps(old: Node, new: Node, whole: Repair) -> tuple[Step, ...]:
    letters = [node for _, node in new.walk() if node.kind in ("sym", "var")]
    pieces = [node for _, node in new.walk() if node.children]
    for edit in edits(old, Vocabulary(letters, pieces)):
        if old.replaced(edit.path, edit.new) == new:
            return Repair(old).then(edit).steps
    return whole.steps
