"""From a manuscript's outline to claims. Where the text leaves doubt, the claim records it."""

import re
from dataclasses import replace
from pathlib import Path

from derive._errors import DeriveError
from derive.audit import notation
from derive.audit.claims import Claim, Pairs, Paper
from derive.audit.manuscript import source, wording
from derive.audit.manuscript.cases import Found, with_cases
from derive.audit.manuscript.context import Context, plain_words
from derive.audit.manuscript.left_sides import UNKNOWN, LeftSides, Meaning
from derive.audit.manuscript.links import linked
from derive.audit.manuscript.outline import Heading, Item, Whole, outline
from derive.audit.quantities import Quantities
from derive.latex.statements import Statement, statements
from derive.latex.tokens import UnreadableError, flatten, tokenize

MAX_CLAIMS = 2000
_FIXED_TIME = r"\b(fixed|pre ?(determined|assigned|specified|fixed)) (\w+ ){0,2}time"
_COMMANDS = re.compile(r"\\(label|text\w*|mathrm|operatorname|begin|end)\{[^{}]*\}|\\[A-Za-z]+")
_ATTACHED = re.compile(r"[\s,.;]*(where|with|here|in which|and)?[\s,:]*", re.IGNORECASE)


def infer(
    path: Path, quantities: Quantities, model: str, table: Pairs, censoring: str | None
) -> Paper:
    items = outline(loaded := source.load(path))
    words = plain_words(loaded.text).lower()
    reader = _Inference(quantities, table, words)
    for item in items:
        if isinstance(item, Heading):
            reader.context.enter(item)
        elif isinstance(item, str):
            reader.context.read(item)
        else:
            reader.formula(item)
    if len(reader.found) > MAX_CLAIMS:
        raise DeriveError(f"{path} has {len(reader.found)} formulas; the limit is {MAX_CLAIMS}")
    claims = linked(reader.found, reader.roles)
    if not claims:
        raise DeriveError(
            f"{path}: no display formula was found; "
            "they are read from $$, \\[ and amsmath environments"
        )
    if not _counts_failures(items, table) and ("censor" not in words or "complete" in words):
        claims = tuple(
            replace(claim, cases=tuple(replace(case, complete=True) for case in claim.cases))
            for claim in claims
        )
    return Paper(
        path.stem,
        str(path),
        model,
        claims,
        path.name,
        str(path),
        censoring or _scheme(words),
        (),
        table,
        inferred=True,
    )


def _scheme(words: str) -> str:
    named = set(re.findall(r"\btype (i{1,2}|[12])\b", words))
    is_timed = named <= {"i", "1"} if named else re.search(_FIXED_TIME, words)
    return "type_i" if is_timed else "type_ii"


def _counts_failures(items: list[Item], table: Pairs) -> bool:
    """Whether any formula tells the failures from the units, as one for censored data must."""
    text = " ".join(block for item in items if isinstance(item, Whole) for block in item.blocks)
    letters = _COMMANDS.sub(" ", text)
    is_stated = any(re.fullmatch(r"r\d*", role) for _, role in table)
    return is_stated or bool(re.search(r"(?<!a)r|n\s*-\s*[a-z]", letters))


class _Inference:
    def __init__(self, quantities: Quantities, table: Pairs, words: str) -> None:
        self.model, symbols = quantities.model, quantities.symbols
        self.roles = notation.usual(symbols) | notation.stated(table, symbols)
        self.left_sides = LeftSides(
            self.roles, [str(p) for p in self.model.spec.parameters], [*symbols.declared]
        )
        self.context, self.found = Context(self.model, words), list[Found]()
        self.user: Found | None = None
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
            self.found += [Found(base, UNKNOWN)] * whole.is_display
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
            self.found.append(Found(claim, UNKNOWN))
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
                meaning = wording.of_cell(whole.headers, self.left_sides)
            elif whole.headers and re.search(r"(\\frac|/).*[A-Za-z]", right):
                # So short a fraction may be a label, so the caption alone does not settle it.
                named = wording.of_cell([*whole.headers[:2], ""], self.left_sides)
                meaning = UNKNOWN if named.quantity == "unknown" else named
            if meaning is UNKNOWN and not whole.is_display:
                return
        elif not statement.sides[0]:
            meaning = self.previous if self.previous.quantity != "definition" else UNKNOWN
        else:
            literal = self.left_sides.meaning(statement.sides[0])
            meaning = wording.refined(literal, statement, self.context, self.previous)
            if not whole.is_display and not whole.headers and literal.quantity == "definition":
                meaning = literal  # a sentence announces its display, not what it holds inline
        if meaning.quantity == "none":
            claim = replace(claim, note=meaning.note)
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
        left = flatten(statement.sides[0]) if len(statement.sides) > 1 else ""
        found = Found(claim, meaning, left, right, is_shown)
        found = with_cases(found, self.context, self.model, whole)
        if is_definition:
            found.follows = self.user
            normaliser = Found(claim, Meaning("normaliser"))
            found.priors = with_cases(normaliser, self.context, self.model, whole).claim.cases
            if re.search(
                r"(?i)normali[sz]|marginal (distribution|density|likelihood) of\W+(the|x)",
                self.context.recent[-160:],
            ):
                found.meaning = replace(meaning, tags="normaliser")
        else:
            self.user = found
        self.found.append(found)
