"""Seeded mutants of the papers' correct formulas, and rewrites that keep their value.

Each is printed as LaTeX and goes through the reader again. Whether a mutant changes the value is
decided against the unmutated formula by `oracle`, which shares no arithmetic with the audit.
"""

import random
from collections import Counter
from fractions import Fraction

import oracle

from derive import catalog
from derive.audit.claims.file_reader import read_paper
from derive.audit.host import isolated
from derive.audit.quantities import registry
from derive.audit.quantities.model import Quantities
from derive.audit.verdicts import faults
from derive.audit.verdicts.judge import Judge
from derive.latex import tree
from derive.latex.printer import latex
from derive.latex.reader import read
from derive.latex.tokens import tokenize
from derive.latex.tree import Node
from derive.symbolic.model import load_conjugate


def _mutant(root, rng):
    letters = [node for _, node in root.walk() if node.kind == "sym" and node.value.isalpha()]
    path, node = rng.choice([(p, n) for p, n in root.walk() if not _is_name(root, p)])
    is_subscript = bool(path) and root.at(path[:-1]).kind == "sym"
    options = []
    if node.kind == "num":
        options += [tree.number(node.value + 1), tree.number(max(node.value - 1, Fraction(0)))]
    if node.kind == "sym" and letters and not is_subscript:
        options.append(rng.choice(letters))
    if node.kind in ("add", "mul"):
        rest = list(node.children)
        place = rng.randrange(len(rest))
        dropped = rest[:place] + rest[place + 1 :]
        options.append(tree.total(*dropped) if node.kind == "add" else tree.product(*dropped))
        extra = rng.choice([tree.ONE if node.kind == "add" else tree.TWO, *letters[:3]])
        options.append(
            node.rebuilt(*rest, extra) if node.kind == "add" else node.rebuilt(extra, *rest)
        )
        if node.kind == "add":
            options.append(node.replaced((place,), tree.negated(rest[place])))
    if node.kind == "pow":
        options.append(node[0])
    if node.kind in ("call", "div"):
        options.append(Node("pow", node, rng.choice([tree.TWO, tree.HALF])))
    return root.replaced(path, rng.choice(options)) if options else root


def _is_name(root, path):
    return any(
        position == 0 and root.at(path[:k]).kind in (*tree.BINDERS, "apply")
        for k, position in enumerate(path)
    )


def _rewrite(root, rng):
    def gamma(argument):
        return tree.call("gamma", argument)

    path, node = rng.choice(
        [(p, n) for p, n in root.walk() if n.kind in ("add", "mul", "div", "call")] or [((), root)]
    )
    new = Node("div", tree.product(tree.TWO, node), tree.TWO)
    if node.kind in ("add", "mul"):
        new = node.rebuilt(*rng.sample(node.children, len(node.children)))
    elif node.kind == "div":
        new = tree.product(node[0], Node("pow", node[1], tree.number(-1)))
    elif node.value == "gamma":
        new = Node("div", gamma(tree.total(node[0], tree.ONE)), node[0])
    elif node.value == "beta":
        new = Node(
            "div", tree.product(*map(gamma, node.children)), gamma(tree.total(*node.children))
        )
    elif node.value == "binom":
        new = node.rebuilt(node[0], tree.total(node[0], Node("neg", node[1])))
    return root.replaced(path, new)


def _changes_value(trials, mutant):
    """The audit says only what the letters mean, and whether the claim allows a constant factor."""
    for trial in trials:
        comparison, scope = trial.comparison, trial.comparison.scope
        trees = map(comparison.resolve, (trial.printed, mutant))
        if oracle.differ(
            *trees, scope.symbols, scope.subject, scope.ends_at_failure, comparison.vary
        ):
            return True
    return False


@isolated()
def tally(paper, mutants, seed=0):
    """Counts of what happened, and the formulas that were misjudged or not repaired."""
    claims = read_paper(catalog.locate("claims", paper))
    judge, rng = Judge(claims, Quantities(load_conjugate(claims.model))), random.Random(seed)
    candidates = [
        e
        for e in judge.reading.entries
        if len(e.sides) == 1 and e.claim.quantity is not registry.DEFINITION
    ]
    candidates = [e for e in candidates if e.sides[0][0].size > 3 and not e.sides[0][0].has("int")]
    counts, misses = Counter(), []
    while counts["mutants"] < mutants:
        entry = rng.choice(candidates)
        if judge.finding(entry).verdict != "correct":
            candidates.remove(entry)
            continue
        original, sound = entry.sides[0], judge.examiner.trials(entry)
        is_rewrite = rng.random() < 0.2
        text = latex((_rewrite if is_rewrite else _mutant)(original[0], rng))
        changed = read(tokenize(text)[0], sound[0].comparison.scope.usage)
        if changed == original[0]:
            continue
        try:
            differs = not is_rewrite and _changes_value(sound, changed)
        except oracle.Undecided:
            counts.update(undecided=1)
            continue
        entry.sides[0] = (changed, original[1])
        trials = judge.examiner.trials(entry)
        failing = [trial for trial in trials if trial.verdict in ("wrong", "undefined")]
        repaired = (
            differs and failing and faults.repaired(judge.examiner, entry, trials, failing[0])[1]
        )
        entry.sides[0] = original
        if repaired and _changes_value(sound, repaired.tree):
            counts.update(other_repairs=1)
            repaired = None
        if differs:
            counts.update(mutants=1, flagged=int(bool(failing)), repaired=int(bool(repaired)))
        else:
            counts.update(rewrites=1, false_alarms=int(bool(failing)))
        if (differs and not repaired) or (failing and not differs):
            misses.append((entry.claim.label, differs, bool(failing), text))
    return counts, misses
