"""Judging a whole paper, so that each fault is reported once, where it is."""

from dataclasses import replace

from derive._errors import DeriveError
from derive.audit.claims.reading import Entry, Reading
from derive.audit.claims.records import Claim, Paper
from derive.audit.compare.comparison import Comparison
from derive.audit.compare.pairing import Setups
from derive.audit.compare.points import Conditions
from derive.audit.evaluate.budget import SEARCH_STEPS, Budget
from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.quantities import prediction, registry
from derive.audit.quantities.model import Quantities
from derive.audit.quantities.record import Quantity
from derive.audit.repair import abbreviations
from derive.audit.repair.search import find_repair
from derive.audit.repair.steps import Repair
from derive.audit.verdicts import consequences, doubt, lookup
from derive.audit.verdicts.events import check_event
from derive.audit.verdicts.findings import Audit, Finding
from derive.audit.verdicts.trials import Examiner, Trial
from derive.latex import tree
from derive.latex.from_sympy import from_sympy
from derive.latex.tree import Node
from derive.symbolic.model import Model

_ONLY_EQUALS = "What it claims to be is unclear; this is what it equals."


def judge(paper: Paper, model: Model) -> Audit:
    return Judge(paper, Quantities(model)).audit()


class Judge:
    def __init__(self, paper: Paper, quantities: Quantities) -> None:
        self.paper, self.quantities = paper, quantities
        self.reading = Reading(paper, quantities)
        self.setups = Setups(self.reading)
        self.examiner = Examiner(self.setups)
        self.findings: dict[Entry, Finding] = {}
        self.as_printed = {entry: entry.defined for entry in self.reading.entries}
        self.users: dict[Entry, list[Entry]] = {entry: [] for entry in self.reading.entries}
        self.needs = {entry: self._definitions_used(entry) for entry in self.reading.entries}
        for user, needed in self.needs.items():
            for definer in needed:
                self.users[definer].append(user)

    def audit(self) -> Audit:
        entries, on = self.reading.entries, self.quantities.on
        for entry in entries:
            self.finding(entry)
        for entry in entries:
            self.setups.points.forget()
            self._judge_by_use(entry)
        findings = [self.findings[entry] for entry in entries]
        # Our statistics get a star if the paper has its own use for one of their names.
        names = [from_sympy(name) for name in on.statistics]
        taken = {letter.key for letter in self.examiner.letters}
        star = "*" * any(name.key.replace("_", "") in taken for name in names)
        starred = {name: tree.variable(name.key + star) for name in names} if star else {}
        for finding in findings:
            finding._trees = {k: node.mapped(starred.get) for k, node in finding._trees.items()}
        legend = [
            (starred.get(name, name), from_sympy(total))
            for name, total in zip(names, on.statistics.values(), strict=True)
        ]
        paper = self.paper
        return Audit(
            paper.name, paper.title, on.model.spec.name, paper.text, findings, _legend=legend
        )

    def _definitions_used(self, entry: Entry) -> list[Entry]:
        used: set[str] = set()
        for subject in entry.claim.cases if entry.sides else ():
            scope = self.reading.scope(entry, subject).varied(as_rule=True)
            for side, _ in entry.sides:
                scope.resolve(side)
            used |= scope.used
        definers = {self.reading.definer(key, entry) for key in used}
        return [other for other in self.reading.entries if other in definers and other is not entry]

    def finding(self, entry: Entry) -> Finding:
        if entry in self.findings:
            return self.findings[entry]
        claim = entry.claim
        finding = self.findings[entry] = _blank(entry)
        for definer in self.needs[entry]:
            self.finding(definer)
        if entry.sides and claim.quantity is not registry.DEFINITION:
            self.setups.points.forget()
            try:
                self._examine(entry, finding)
                self._check_event(entry, finding)
            except UnsupportedError:
                finding.verdict, finding.reason = "skipped", "it is too large to evaluate"
            except DeriveError as error:
                if self.paper.inferred:
                    finding.verdict, finding.reason = "skipped", str(error)
                    return finding
                raise DeriveError(f"{self.paper.source}: claim {claim.label!r}: {error}") from None
        if entry.unreadable and claim.quantity is registry.UNCLEAR and entry.statement:
            finding.verdict = "skipped"
            finding.reason = f"what it claims to be is unclear, and {entry.unreadable}"
        elif entry.unreadable and not finding.is_fault:
            finding.verdict, finding.method, finding.reason = "unreadable", None, entry.unreadable
        elif entry.passed_over and not entry.sides:
            finding.reason = f"{entry.passed_over[0]}, which is not checked"
        else:
            finding.notes += [f"A step is not checked: {why}." for why in entry.passed_over]
        finding.inherits = [d.claim.label for d in self.needs[entry] if self.findings[d].is_fault]
        return finding

    def _check_event(self, entry: Entry, finding: Finding) -> None:
        claim, is_judged = entry.claim, finding.is_fault or finding.verdict == "correct"
        if claim.quantity is registry.COVERAGE and entry.statement and is_judged:
            comparison = self.setups.comparison(entry, claim.cases[0], 0)[0]
            check_event(entry.statement.sides[0], comparison, finding)
            if claim.damaged and finding.is_fault:
                _excuse(claim, finding)

    def _examine(self, entry: Entry, finding: Finding) -> None:
        claim = entry.claim
        if claim.quantity is registry.UNCLEAR:
            return self._identify(entry, finding)
        if (missing := self.quantities.missing_moment(claim.quantity, claim.cases[0])) is not None:
            finding.verdict, finding.exists = "undefined", False
            finding.reason = (
                f"E[{missing}] is infinite whatever the data, so this quantity does not exist"
            )
            finding._trees = {"printed": entry.sides[-1][0]}
            return None
        trials = self.examiner.trials(entry)
        if claim.damaged and not _all_correct(trials):
            return _excuse(claim, finding)
        if self.paper.inferred and self._pass_over_steps(entry, trials):
            trials = self.examiner.trials(entry)
        if not _all_correct(trials) and self._blame_abbreviations(entry, trials):
            trials = self.examiner.trials(entry)
        if _all_correct(trials):
            finding.notes += [_ONLY_EQUALS] * (claim.any_case and not claim.exhaustive)
            return self.examiner.report_correct(entry, trials, finding)
        if (
            self.paper.inferred
            and claim.quantity is registry.NORMALISER
            and any(map(self._holds, self.users[entry]))
        ):
            # It is some other sum, or keeps other constant factors, and its users know that.
            entry.claim, finding.quantity = (
                replace(claim, quantity=registry.DEFINITION),
                "definition",
            )
            return None
        if reason := self._doubt(entry, trials):
            finding.verdict, finding.reason = "skipped", reason
            return (
                self._identify(entry, finding) if claim.any_case and not claim.exhaustive else None
            )
        repaired = self.examiner.report_fault(entry, trials, finding)
        if claim.any_case:
            finding.quantity = claim.quantity.describe(trials[-1].comparison.scope.subject)
        if (
            self.paper.inferred
            and not finding.repair
            and any(_has_stray(t.printed) for t in trials)
        ):
            finding.verdict, finding.reason = "unreadable", "a bracket has no partner"
        if entry.defined:
            last = trials[-1]
            right = last.printed if last.verdict == "correct" else last.comparison.forms[0]
            entry.define(
                repaired.get(len(entry.sides) - 1) or self._in_own_indices(right, last.comparison)
            )
        return None

    @staticmethod
    def _pass_over_steps(entry: Entry, trials: list[Trial]) -> bool:
        """Earlier steps that cannot be judged leave the verdict to the last."""
        steps = {
            trial.side: reason
            for trial in trials
            if trial.verdict != "correct" and trial.side < len(entry.sides) - 1
            if (reason := doubt.doubtful_step(entry, trial))
        }
        entry.sides = [side for number, side in enumerate(entry.sides) if number not in steps]
        entry.passed_over += steps.values()
        return bool(steps)

    @staticmethod
    def _in_own_indices(derived: Node, comparison: Comparison) -> Node:
        letters = {index: tree.symbol(key) for key, index in comparison.bindings}
        return derived.mapped(letters.get)

    def _doubt(self, entry: Entry, trials: list[Trial]) -> str | None:
        """Why a formula that failed is not to be accused."""
        faults = [trial for trial in trials if trial.verdict in ("wrong", "undefined")]
        if unread := [d.claim.label for d in self.needs[entry] if d.unreadable and not d.sides]:
            return f"it uses the definition {unread[0]}, which is unreadable"
        if not faults:
            return next(trial.reason for trial in trials if trial.reason)
        if entry.claim.any_case and not entry.claim.exhaustive:
            guess = entry.claim.quantity.describe(trials[-1].comparison.scope.subject)
            return (
                f"it does not equal the likeliest reading ({guess}) or anything else derived, but "
                "the text does not settle what is meant; state the claim in a --draft to judge it"
            )
        if not self.paper.inferred:
            return None
        reasons = (doubt.doubtful_step(entry, trial) for trial in faults)
        return next(filter(None, reasons), None) or doubt.own_loss(entry, self.reading, self._holds)

    def _holds(self, entry: Entry) -> bool:
        checkable = entry.sides and entry.claim.quantity not in (
            registry.DEFINITION,
            registry.UNCLEAR,
        )
        return bool(checkable) and _all_correct(self.examiner.trials(entry))

    def _identify(self, entry: Entry, finding: Finding) -> None:
        scope = self.reading.scope(entry, entry.claim.cases[0])
        scope.quantity, printed = registry.UNCLEAR, entry.sides[-1][0]
        comparison = Comparison(
            scope, self.setups.points, Conditions(scope.subject.prior), (tree.ONE,)
        )
        if printed.size > 3 and (found := lookup.other_quantity(comparison, printed)):
            finding.verdict, finding.method, finding.reason = "correct", "numeric", None
            finding.quantity = finding.equals = Quantity.describe(*found)
            finding.notes.append(_ONLY_EQUALS)
            finding._trees = {"printed": printed}
        elif not finding.reason:
            finding.reason = (
                "what it claims to be is unclear, and it equals nothing that was derived"
            )

    def _blame_abbreviations(self, entry: Entry, trials: list[Trial]) -> bool:
        """Mend abbreviations that no correct formula vouches for, if that makes this one right."""
        failing = next(trial for trial in trials if trial.verdict != "correct")
        suspects = {
            definer.defined.name.key: definer
            for definer in self.needs[entry]
            if definer.defined
            and definer.claim.quantity is registry.DEFINITION
            and not self.findings[definer].is_fault
            and not self._is_vouched_for(definer)
        }
        if not suspects or failing.verdict == "skipped" or self._doubt(entry, trials):
            return False
        definitions = [definer.defined for definer in suspects.values() if definer.defined]
        with Budget(SEARCH_STEPS):
            mends = abbreviations.proposals(
                failing.comparison, failing.printed, definitions, self.examiner.letters
            )
        for key, mend in mends.items():
            suspects[key].define(mend.tree)
        others = {user for key in mends for user in self.users[suspects[key]]} - {entry}
        others = {user for user in others if user.claim.quantity is not registry.DEFINITION}
        is_supported = bool(mends) and any(map(self._holds, others))
        for definer in suspects.values():
            definer.defined = self.as_printed[definer]
        if not is_supported:
            if not mends or len(others) > 1:
                return False
            # With no second witness, the formula answers for a fault that it can mend as easily.
            own = find_repair(failing.printed, [failing.comparison], self.examiner.letters)
            if own and own.weight <= sum(mend.weight for mend in mends.values()):
                return False
        for key, mend in mends.items():
            suspects[key].define(mend.tree)
            self._report_abbreviation(suspects[key], mend, entry, failing)
        return True

    def _is_vouched_for(self, definer: Entry) -> bool:
        users = self.users[definer]
        judged = any(
            user in self.findings and self.findings[user].verdict == "correct" for user in users
        )
        return judged or any(self._holds(user) for user in users if user not in self.findings)

    def _report_abbreviation(
        self, definer: Entry, mend: Repair, user: Entry, failing: Trial
    ) -> None:
        finding = self.findings[definer]
        finding.verdict, finding.reason = (
            "wrong",
            f"{user.claim.label} is right only with this definition mended",
        )
        finding.repair = mend.words
        finding.look_alike = mend.is_look_alike
        finding._trees = {"printed": definer.sides[-1][0], "repaired": mend.tree}
        if failing.design:
            finding.counterexample = consequences.counterexample(
                failing.comparison, failing.printed, failing.design
            )

    def _judge_by_use(self, entry: Entry) -> None:
        finding, printed = self.findings[entry], self.as_printed[entry]
        users = [
            user for user in self.users[entry] if user.claim.quantity is not registry.DEFINITION
        ]
        sound = [user for user in users if self.findings[user].verdict == "correct"]
        if entry.claim.quantity is registry.DEFINITION and finding.verdict == "skipped":
            repaired = [user for user in users if "repaired" in self.findings[user]._trees]
            finding.reason = (
                "it only names an expression, and no formula that was checked bears it out"
            )
            if any(finding.printed.lstrip("{ ").startswith(hat) for hat in (r"\hat", r"\widehat")):
                finding.reason += (
                    ". If it is an estimator, say what its letter means, with --symbol"
                )
            if witness := next(iter(sound + repaired), None):
                finding.verdict, finding.reason = (
                    "correct",
                    f"it is borne out by its use in {witness.claim.label}",
                )
                proved = any(self.findings[user].method == "symbolic" for user in sound)
                finding.method, finding._trees = (
                    "symbolic" if proved else "numeric",
                    {"printed": entry.sides[-1][0]},
                )
        elif finding.verdict == "wrong" and printed:
            ranked = sorted(
                sound,
                key=lambda user: user.claim.quantity not in (registry.ESTIMATOR, registry.MOMENT),
            )
            for user in ranked[:1]:
                for trial in self.examiner.trials(user):
                    if printed.name.key in trial.comparison.scope.used:
                        unmended = replace(
                            trial.comparison,
                            scope=trial.comparison.scope.varied({printed.name.key: printed}),
                        )
                        right = trial.comparison.resolve(trial.printed)
                        finding.effect = (
                            consequences.effect(unmended, trial.printed, right, user.claim.label)
                            or finding.effect
                        )
                        break


def _blank(entry: Entry) -> Finding:
    claim = entry.claim
    shared = claim.cases[0]
    for name in ("prior", "of", "loss", "component"):
        if any(getattr(case, name) != getattr(shared, name) for case in claim.cases):
            shared = replace(shared, **{name: type(getattr(shared, name))()})
    quantity = claim.quantity.describe(shared)
    if len(claim.cases) > 1 and not claim.any_case:
        quantity += f", in each of {len(claim.cases)} cases"
    finding = Finding(claim.label, "skipped", quantity, claim.latex, claim.location or None)
    finding.notes += dict.fromkeys(entry.notes)
    if len(claim.blocks) > 1:
        finding.notes.append(f"Read by joining {len(claim.blocks)} printed blocks.")
    if claim.mended:
        finding.notes.append(f"Mended in order to read it: {claim.mended}.")
    if claim.cases[0].assumption:
        finding.notes.append(prediction.RESTART)
    if claim.quantity is registry.NO_CLAIM:
        finding.reason = claim.note
    elif claim.note:
        finding.notes.append(claim.note)
    return finding


def _excuse(claim: Claim, finding: Finding) -> None:
    finding.verdict, finding.reason = "unreadable", f"it does not hold, but {claim.damaged}"
    finding.repair = finding.counterexample = None


def _all_correct(trials: list[Trial]) -> bool:
    return all(trial.verdict == "correct" for trial in trials)


def _has_stray(node: Node) -> bool:
    return any(part.value == "stray" for _, part in node.walk())
