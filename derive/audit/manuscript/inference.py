"""From a manuscript's outline to claims. Where the text leaves doubt, the claim records it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from derive._errors import DeriveError
from derive.audit import notation
from derive.audit.claims import Claim, Pairs, Paper, Subject
from derive.audit.manuscript import source
from derive.audit.manuscript.context import FOREIGN, Context, plain_words
from derive.audit.manuscript.left_sides import UNKNOWN, LeftSides, Meaning
from derive.audit.manuscript.outline import Heading, Whole, outline
from derive.audit.quantities import Quantities
from derive.audit.reading import left_side
from derive.latex.printer import latex
from derive.latex.statements import Statement, statements
from derive.latex.tokens import UnreadableError, flatten, tokenize

MAX_CLAIMS = 2000
PART = ", part "
_WITHOUT_PRIOR = (
    "pdf",
    "cdf",
    "survival",
    "hazard",
    "likelihood",
    "loss",
    "definition",
    "unknown",
    "none",
)
_ATTACHED = re.compile(r"[\s,.;]*(where|with|here|in which|and)?[\s,:]*", re.IGNORECASE)


@dataclass(eq=False)
class _Found:
    claim: Claim
    meaning: Meaning
    right: str  # flattened, for looking up names
    is_shown: bool  # in a display or a table, so that it must be reported
    follows: "_Found | None" = None  # the formula whose "where" it is in
    priors: tuple[Subject, ...] = ()


def infer(
    path: Path, quantities: Quantities, model: str, table: Pairs, censoring: str | None
) -> Paper:
    items = outline(loaded := source.load(path))
    reader = _Inference(quantities, table)
    for item in items:
        if isinstance(item, Heading):
            reader.context.enter(item)
        elif isinstance(item, str):
            reader.context.read(item)
        else:
            reader.formula(item)
    claims = reader.claims()
    if not claims:
        raise DeriveError(
            f"{path}: no display formula was found; "
            "they are read from $$, \\[ and amsmath environments"
        )
    if len(claims) > MAX_CLAIMS:
        raise DeriveError(f"{path} has {len(claims)} formulas; the limit is {MAX_CLAIMS}")
    schemes = set(re.findall(r"(?i)\btype (i{1,2}|[12])\b", plain_words(loaded.text)))
    censoring = censoring or ("type_i" if schemes and schemes <= {"I", "i", "1"} else "type_ii")
    return Paper(
        path.stem,
        str(path),
        model,
        claims,
        path.name,
        str(path),
        censoring,
        (),
        table,
        inferred=True,
    )


class _Inference:
    def __init__(self, quantities: Quantities, table: Pairs) -> None:
        self.quantities, self.model, symbols = quantities, quantities.model, quantities.symbols
        self.stated = notation.stated(table, symbols)
        self.roles = notation.usual(symbols) | self.stated
        self.left_sides = LeftSides(
            self.roles, [str(p) for p in self.model.spec.parameters], [*symbols.declared]
        )
        self.context, self.found = Context(self.model), list[_Found]()
        self.user: _Found | None = None
        self.previous = UNKNOWN

    def formula(self, whole: Whole) -> None:
        text, is_shown = " \\\\ ".join(whole.blocks), whole.is_display or bool(whole.headers)
        base = Claim(
            whole.label or f"line {whole.location.rpartition(':')[2]}",
            tuple(whole.blocks),
            "unknown",
            location=whole.location,
        )
        try:
            tokens, surplus = tokenize(text, lenient=True)
            parts = statements(tokens)
        except UnreadableError:
            self.found += [_Found(base, UNKNOWN, "", True)] * whole.is_display
            return
        base = replace(
            base, mended="a closing brace with no opening one is passed over" * bool(surplus)
        )
        if not _ATTACHED.fullmatch(self.context.recent) and not re.search(
            r"(?i)(\bwhere|normali[sz]ing constant)\b[^.]*$", self.context.recent
        ):
            self.user = None
        if not parts and whole.is_display:
            claim = replace(base, quantity="none", note="It states a condition, not a formula.")
            self.found.append(_Found(claim, UNKNOWN, "", True))
        for statement in parts:
            blocks = (
                base.blocks
                if len(parts) == 1
                else (text[statement.start : statement.stop].strip(),)
            )
            self._statement(replace(base, blocks=blocks), statement, whole, is_shown)
        if whole.is_display:
            self.context.after_display()
        else:
            self.context.read(f" {text} " if len(text) < 12 else " x ")

    def _statement(self, claim: Claim, statement: Statement, whole: Whole, is_shown: bool) -> None:
        right = flatten(statement.sides[-1])
        if len(statement.sides) == 1:
            meaning = UNKNOWN
            if whole.headers and len(right) > 12:
                meaning = self._cell(whole.headers)
            elif whole.headers and re.search(r"(\\frac|/).*[A-Za-z]", right):
                # So short a fraction may be a label, so the caption alone does not settle it.
                named = self._cell([*whole.headers[:2], ""])
                meaning = UNKNOWN if named.quantity == "unknown" else named
            if meaning is UNKNOWN and not whole.is_display:
                return
        elif not statement.sides[0]:
            meaning = self.previous if self.previous.quantity != "definition" else UNKNOWN
        else:
            meaning = self._refined(self.left_sides.meaning(statement.sides[0]), statement, right)
        if meaning.quantity == "none":
            claim = replace(claim, note="It recalls a standard function, which is read as such.")
        is_definition = meaning.quantity == "definition"
        is_trivial = bool(re.fullmatch(r"[-\d.]*|[a-z]_\(?r\)?", right))
        if (not whole.is_display and is_trivial) or not (is_shown or is_definition):
            return
        if (
            is_definition
            and meaning.name
            and self.roles.get(meaning.name.key) == "end"
            and is_trivial
        ):
            meaning = UNKNOWN
        self.previous = meaning
        found = _Found(self._claimed(claim, meaning, whole.headers), meaning, right, is_shown)
        if is_definition:
            found.follows = self.user
            found.priors = self._claimed(claim, Meaning("normaliser"), whole.headers).cases
            if re.search(
                r"(?i)normali[sz]|marginal (distribution|density|likelihood) of\W+(the|x)",
                self.context.recent[-160:],
            ):
                found.meaning = replace(meaning, tags="normaliser")
        else:
            self.user = found
        self.found.append(found)

    def _refined(self, meaning: Meaning, statement: Statement, right: str) -> Meaning:
        """By the right side and the words before it, where the left side alone could mislead."""
        words = plain_words(f"{self.context.heading} {self.context.recent}").lower()
        has_counts = bool(re.search(r"n-r|\\sum|\\prod|\bL\b", right))
        if (meaning.quantity == "pdf" or meaning.tags == "of time") and "prior predictive" in words:
            return Meaning("prior_predictive")
        if (
            meaning.quantity == "joint"
            and statement.relations[-1] == "="
            and right.startswith(r"\frac")
            and "posterior" in words + " posterior" * (not self.context.recent.strip())
        ):
            return replace(meaning, quantity="posterior")
        if meaning.quantity == "prior" and (
            has_counts or "posterior" in plain_words(self.context.recent[-100:]).lower()
        ):
            return replace(
                meaning, quantity="marginal" if meaning.subject.of else "posterior", tags="doubt"
            )
        if meaning.quantity in ("pdf", "cdf", "survival") and re.search(
            r"predictive|order statistic|truncated|conditional|posterior",
            plain_words(self.context.recent[-150:]).lower(),
        ):
            return replace(meaning, tags="doubt")
        if meaning.quantity == "likelihood" and re.search(r"log likelihood", words[-80:]):
            return UNKNOWN
        return meaning

    def _cell(self, headers: list[str]) -> Meaning:
        """A cell with no left side: its row and column say what it gives of which parameter."""
        names = []
        for text in headers[:2]:
            for word in re.findall(r"\\?[^\W\d_]+(?:_\{?\d\}?)?", text):
                try:
                    names.append(self.left_sides.parameter(left_side(tokenize(word)[0])))
                except UnreadableError:
                    continue
        of = tuple(dict.fromkeys(filter(None, names)))
        for text in (headers[1], headers[0], headers[2]):
            patterns = {
                "risk": r"(?i:risk)|\bPRs?\b",
                "estimator": r"(?i:estimat)|\bBEs?\b",
                "loss": r"(?i)^\W*loss( function)?\W*$",
            }
            kinds = [kind for kind, pattern in patterns.items() if re.search(pattern, text)]
            if len(kinds) == 1 and len(of) < 2:
                return Meaning(kinds[0], Subject(of=of))
        return Meaning("unknown", tags="cell")

    def _claimed(self, claim: Claim, meaning: Meaning, headers: list[str]) -> Claim:
        context, model, quantity = self.context, self.model, meaning.quantity
        headers, subject, is_sure = (
            [meaning.tags.upper(), *headers],
            meaning.subject,
            meaning.tags != "doubt",
        )
        priors, losses = [""], [subject.loss]
        if quantity not in _WITHOUT_PRIOR:
            mention = context.current("prior", headers)
            named = [name for name in mention.names if name != FOREIGN]
            priors = list(
                dict.fromkeys([*named, *(model.priors if mention.is_stale or not named else ())])
            )
            is_sure &= FOREIGN not in mention.names and (
                bool(named) or len(priors) == 1 or not subject.of
            )
            complete = context.current("complete", headers)
            subject = replace(
                subject, complete=complete.names == ("yes",) and not complete.is_stale
            )
        if quantity in ("estimator", "risk", "loss", "reliability") and not subject.loss:
            mention = context.current("loss", headers)
            named = [name for name in mention.names if name != FOREIGN and not mention.is_stale]
            if quantity == "reliability":
                is_sure &= named in ([], ["squared"]) and "bayes" in context.recent.lower()
            else:
                losses = named or [
                    name for name, loss in model.losses.items() if not loss.constants
                ]
                is_sure &= (
                    bool(named)
                    and FOREIGN not in mention.names
                    and "ML" not in meaning.tags.upper()
                )
        cases = [
            replace(subject, prior=prior, loss=loss)
            for loss, prior in itertools.product(losses, priors)
        ]
        if subject.complete:
            # A passing remark on complete samples must not condemn a formula for censored ones.
            cases += [
                replace(case, complete=False)
                for case in cases
                if not headers[1:] and not _names_complete(context)
            ]
        any_case = len(cases) > 1 or not is_sure
        if meaning.each_component and len(model.components) > 1:
            numbers = range(1, len(model.components) + 1)
            cases = [Subject(component=k, letters=((meaning.each_component, k),)) for k in numbers]
        elif (
            quantity in ("pdf", "cdf", "survival", "hazard")
            and not subject.component
            and len(model.components) > 1
        ):
            cases, any_case = [Subject(component=k) for k in range(len(model.components) + 1)], True
        if subject.component > len(model.components):
            quantity, cases = "unknown", [Subject()]
        return replace(
            claim,
            quantity=quantity,
            cases=tuple(cases),
            any_case=any_case,
            exhaustive=any_case and is_sure,
            notation=tuple(meaning.notation.items()),
        )

    def claims(self) -> tuple[Claim, ...]:
        kept = [found for found in self.found if found.is_shown or self._uses(found)]
        functions = self._functions(kept)
        defined: dict[str, _Found | None] = {}
        ordered: list[_Found] = []
        for found in kept:
            name = found.meaning.name if found.meaning.quantity == "definition" else None
            if name and self._is_normaliser(found):
                priors = found.priors
                found.claim = replace(
                    found.claim,
                    quantity="normaliser",
                    cases=priors,
                    any_case=len(priors) > 1,
                    exhaustive=len(priors) > 1,
                )
            # A "where" that redefines a name already holds for the formula before it.
            if (
                name
                and defined.get(name.key, found.follows) is not found.follows
                and found.follows in ordered
            ):
                assert found.follows
                ordered.insert(ordered.index(found.follows), found)
            else:
                ordered.append(found)
            defined |= {name.key: found.follows} if name else {}
        return tuple(
            _distinct(replace(f.claim, notation=(*functions, *f.claim.notation)) for f in ordered)
        )

    def _uses(self, definition: _Found) -> list[str]:
        name = definition.meaning.name
        stem = name.value.split(":")[-1].rstrip("*'") if name else ""
        return [
            other.right
            for other in self.found
            if other is not definition and stem and stem in other.right
        ]

    def _is_normaliser(self, found: _Found) -> bool:
        """A sum or integral that the text calls so, or that other formulas divide by."""
        name = found.meaning.name
        if (
            not name
            or not re.search(r"\\Gamma|\\int", found.right)
            or found.right.startswith(r"\frac1")
        ):
            return False
        if not re.search(r"\\sum|\\int", found.right) and found.meaning.tags != "normaliser":
            return False
        written = re.escape(flatten(tokenize(latex(name))[0]))
        divides = any(
            re.search(rf"\\frac1{written}|1/{written}|{written}\^-1", right)
            for right in self._uses(found)
        )
        return divides or found.meaning.tags == "normaliser"

    def _functions(self, kept: list[_Found]) -> Pairs:
        """A name that is only ever the prior, say, means the prior in other formulas too."""
        roles: dict[str, set[str]] = {}
        for found in kept:
            meaning = found.meaning
            if (
                meaning.name
                and meaning.quantity != "definition"
                and meaning.name.key not in self.roles
            ):
                roles.setdefault(latex(meaning.name), set()).add(
                    "" if meaning.subject.of else meaning.quantity
                )
        single = {name: kinds.pop() for name, kinds in roles.items() if len(kinds) == 1}
        return tuple(
            (name, role) for name, role in single.items() if role in notation.OF_PARAMETERS
        )


def _names_complete(context: Context) -> bool:
    return context.named("complete", context.heading) == ("yes",)


def _distinct(claims: Iterator[Claim]) -> Iterator[Claim]:
    seen = Counter[str]()
    for claim in claims:
        seen[claim.label] += 1
        yield (
            claim
            if seen[claim.label] == 1
            else replace(claim, label=f"{claim.label}{PART}{seen[claim.label]}")
        )
