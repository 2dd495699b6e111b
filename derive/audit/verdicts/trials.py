"""The verdict on one claim, given the definitions that it uses."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from derive.audit.claims import notation
from derive.audit.claims.reading import Entry
from derive.audit.compare.comparison import Comparison
from derive.audit.compare.pairing import Setups
from derive.audit.compare.points import CHECK, Design
from derive.audit.evaluate.arithmetic import PRECISE
from derive.audit.evaluate.errors import NoValueError, TooLargeError, UnsupportedError
from derive.audit.evaluate.proof import Prover
from derive.audit.evaluate.values import free
from derive.audit.quantities import registry
from derive.audit.quantities.record import Quantity
from derive.audit.quantities.subject import Subject
from derive.audit.repair.damage import misreadings, restorations, unknown_names
from derive.audit.repair.search import find_repair
from derive.audit.repair.steps import Repair, Step
from derive.audit.verdicts import consequences, lookup
from derive.audit.verdicts.findings import Finding
from derive.latex.tree import Node


@dataclass
class Trial:
    """One side of a formula, compared in one of its cases."""

    side: int
    printed: Node
    comparison: Comparison
    shown: Node | None
    verdict: str = "correct"
    reason: str | None = None
    design: Design | None = None
    unknown: tuple[str, ...] = ()


class Examiner:
    def __init__(self, setups: Setups) -> None:
        self.setups, self.quantities, self.paper = setups, setups.quantities, setups.reading.paper
        on = self.quantities.on
        self.prover = Prover([count.name for count in on.counts], on.r.name, on.n.name)
        printed = (side for entry in setups.reading.entries for side, _ in entry.sides)
        letters = [node for side in printed for _, node in side.walk() if node.kind == "sym"]
        letters += [entry.defined.name for entry in setups.reading.entries if entry.defined]
        tables = [self.paper.notation, *(claim.notation for claim in self.paper.claims)]
        letters += [notation.symbol_of(latex) for table in tables for latex, _ in table]
        letters += map(notation.symbol_of, self.paper.indices)
        self.letters = [letter for letter, _ in Counter(letters).most_common()]

    def trials(self, entry: Entry) -> list[Trial]:
        cases = entry.claim.cases
        if not entry.claim.any_case:
            return [trial for case in cases for trial in self._trials(entry, case)]
        attempts = [self._trials(entry, case) for case in cases]
        right = (a for a in attempts if all(t.verdict == "correct" for t in a))
        return next(right, None) or min(attempts, key=lambda a: self._misfit(a[-1]))

    def _misfit(self, trial: Trial) -> int:
        """How many hyperparameters only one of the printed and the derived formula has."""
        roots = trial.comparison.resolve(trial.printed), trial.comparison.forms[0]
        printed, derived = ({leaf.value for leaf in free(root)} for root in roots)
        priors = self.quantities.model.priors.values()
        return len(
            (printed ^ derived) & {s.name for prior in priors for s in prior.hyperparameters}
        )

    def _trials(self, entry: Entry, subject: Subject) -> list[Trial]:
        if not entry.claim.quantity.is_equation:
            return [self._trial(entry, subject, side) for side in range(len(entry.sides))]
        # The side that has a value stands for the truth.
        strays = [
            self._strays(*self._bare(entry, subject, side)) for side in range(len(entry.sides))
        ]
        sound = [side for side, found in enumerate(strays) if not found] or [0]
        tails = [side for side in sound if self._is_tail(*self._bare(entry, subject, side))]
        truth = (tails + sound)[0]
        return [
            self._trial(entry, subject, side, truth)
            for side in range(len(entry.sides))
            if side != truth
        ]

    def _bare(self, entry: Entry, subject: Subject, side: int) -> tuple[Comparison, Node]:
        comparison = self.setups.comparison(entry, subject, side)[0]
        if entry.claim.quantity is registry.INTERVAL:
            comparison = replace(comparison, forms=(Node("unsupported"),))
        return comparison, entry.sides[side][0]

    def _is_tail(self, comparison: Comparison, printed: Node) -> bool:
        return {node.value for node in free(comparison.resolve(printed))} == {
            self.quantities.symbols.alpha.name
        }

    def _strays(self, comparison: Comparison, printed: Node) -> list[Node]:
        """Symbols that have no meaning, or should have been summed or integrated out."""
        on = self.quantities.on
        variables = {on.time.name, *(symbol.name for symbol in on.model.spec.parameters)}
        expected = free(comparison.forms[0])
        found = free(comparison.resolve(printed))
        strays = (
            n
            for n in found
            if n.kind == "unknown"
            or (n.value in variables and n.kind == "var" and n not in expected)
        )
        return sorted(strays, key=lambda node: str(node.value))

    def _trial(self, entry: Entry, subject: Subject, side: int, other: int = 0) -> Trial:
        comparison, shown = self.setups.comparison(entry, subject, side, other)
        trial = Trial(side, entry.sides[side][0], comparison, shown)
        try:
            trial.design = comparison.first_mismatch(trial.printed, CHECK, PRECISE)
            if trial.design is None:
                return trial
            trial.verdict = "wrong"
        except NoValueError as error:
            trial.verdict, trial.reason = "undefined", str(error)
        except TooLargeError:
            trial.verdict, trial.reason = "skipped", "it is too large to evaluate"
        except UnsupportedError:
            trial.verdict = "skipped"
            trial.reason = "it holds an integral or expectation that could not be evaluated"
        strays = self._strays(comparison, trial.printed)
        trial.unknown = tuple(node.value for node in strays if node.kind == "unknown")
        if trial.unknown:
            trial.verdict = "undefined"
            trial.reason = f"no datum, formula or sum gives a value to {', '.join(trial.unknown)}"
        elif (
            strays
            and not comparison.vary
            and not (trial.verdict == "skipped" and shown is None and not comparison.prepare)
        ):
            trial.verdict = "undefined"
            names = (
                "the time" if n.value == self.quantities.on.time.name else n.value for n in strays
            )
            trial.reason = (
                f"it still depends on {', '.join(names)}, which should have been integrated out"
            )
        return trial

    def is_proved(self, trial: Trial) -> bool:
        comparison = trial.comparison
        resolved, conditions = comparison.resolve(trial.printed), comparison.conditions
        return comparison.prepare is None and any(
            self.prover.proves(
                resolved, form, dict(conditions.fixed), conditions.complete, comparison.vary
            )
            for form in comparison.forms
        )

    def repair(self, entry: Entry, trials: list[Trial], failing: Trial) -> Repair | None:
        others = [t.comparison for t in trials if t.side == failing.side and t is not failing]
        found = find_repair(failing.printed, [failing.comparison, *others], self.letters)
        if found or failing.shown is not None or len(entry.sides) != 2:
            return found
        if failing.verdict != "wrong":
            return self._misread_on_both_sides(entry, failing)
        # In an equation the fault may lie on the other side.
        comparison, _ = self.setups.comparison(
            entry, failing.comparison.scope.subject, 1 - failing.side, failing.side
        )
        found = find_repair(entry.sides[1 - failing.side][0], [comparison], self.letters)
        if found:
            failing.side, failing.printed, failing.comparison = (
                1 - failing.side,
                entry.sides[1 - failing.side][0],
                comparison,
            )
        return found

    def _misread_on_both_sides(self, entry: Entry, failing: Trial) -> Repair | None:
        comparison = failing.comparison
        if not entry.claim.quantity.is_equation or len(entry.claim.cases) > 1:
            return None
        known = [each for each in self.letters if not unknown_names(comparison.resolve(each))]
        own = next(restorations(failing.printed, comparison, known))
        resolved = comparison.resolve(own.tree)
        if not own.steps or unknown_names(resolved):
            return None
        against = replace(comparison, forms=(resolved,))
        for other in islice(misreadings(Repair(entry.sides[1 - failing.side][0]), known), 40):
            if against.seems_right(other.tree) and against.confirms(other.tree):
                steps = (replace(s, words=f"on the other side, {s.words}") for s in other.steps)
                return Repair(own.tree, (*own.steps, *steps))
        return None

    def report_correct(self, entry: Entry, trials: list[Trial], finding: Finding) -> None:
        last = next(trial for trial in trials if trial.side == trials[-1].side)
        finding.verdict = "correct"
        finding.method = "symbolic" if all(map(self.is_proved, trials)) else "numeric"
        finding.float64_fails_at = consequences.float64_limit(last.comparison, last.printed)
        finding._trees = {"printed": last.printed}
        if entry.claim.any_case:
            finding.quantity = entry.claim.quantity.describe(last.comparison.scope.subject)

    def report_fault(self, entry: Entry, trials: list[Trial], finding: Finding) -> dict[int, Node]:
        """Returns each repaired side."""
        first_of_side = {t.side: t for t in reversed(trials) if t.verdict in ("wrong", "undefined")}
        failing = [first_of_side[side] for side in sorted(first_of_side)]
        repairs = [self.repair(entry, trials, trial) for trial in failing]
        shown, repair = failing[-1], repairs[-1]
        finding.verdict, finding.reason = shown.verdict, shown.reason
        finding._trees = {
            "printed": shown.printed,
            **({"derived": shown.shown} if shown.shown else {}),
        }
        if (
            len(entry.claim.cases) > 1
            and not entry.claim.any_case
            and not all(t.verdict != "correct" for t in trials if t.side == shown.side)
        ):
            finding.notes.append(
                f"It fails as the {entry.claim.quantity.describe(shown.comparison.scope.subject)}."
            )
        if shown.verdict == "wrong" and shown.design:
            finding.counterexample = consequences.counterexample(
                shown.comparison, shown.printed, shown.design
            )
            other = lookup.other_quantity(shown.comparison, shown.printed) if shown.shown else None
            finding.equals = other and Quantity.describe(*other)
            claimed = shown.comparison.scope.subject
            is_mislabelled = other and (other[0], replace(other[1], of=claimed.of)) == (
                entry.claim.quantity,
                claimed,
            )
            if other and is_mislabelled and (not repair or repair.weight > 2):
                words = (
                    f"the left side should name {other[1].of[0]}, "
                    "for which the right side is correct"
                )
                repairs[-1], repair = Repair(shown.printed, (Step(words),)), None
        if shown.verdict == "wrong" and not shown.comparison.conditions.indexed:
            right = shown.comparison.resolve(repair.tree) if repair else None
            finding.effect = consequences.effect(
                shown.comparison, shown.printed, None if shown.comparison.scope.as_rule else right
            )
        sentences = []
        for trial, found in zip(failing, repairs, strict=True):
            where = (
                f"in expression {trial.side + 1} of {len(entry.sides)}, "
                if len(entry.sides) > 1
                else ""
            )
            if found:
                sentences.append(where + found.words)
            elif where:
                finding.notes.append(f"No small repair was found {where[:-2]}.")
        finding.repair = "; ".join(sentences) or None
        finding.look_alike = all(found and found.is_look_alike for found in repairs)
        if repair:
            finding._trees["repaired"] = repair.tree
        return {
            trial.side: found.tree for trial, found in zip(failing, repairs, strict=True) if found
        }
