"""Reading a paper's claims in order, so that each has its notation and definitions."""

from dataclasses import dataclass, field, replace

from derive._errors import DeriveError
from derive.audit import notation
from derive.audit.claims import DEFINING, OF_TIME, Claim, Paper, Subject
from derive.audit.quantities import Quantities
from derive.audit.scope import Definition, Scope
from derive.latex import tree
from derive.latex.conventions import WITH_ARGUMENTS
from derive.latex.reader import read
from derive.latex.statements import Statement, statements
from derive.latex.tokens import Tokens, UnreadableError, tokenize
from derive.latex.tree import Node

EQUATIONS = ("identity", "interval")  # whose left side is a formula too, not a name


@dataclass(eq=False)
class Entry:
    """A claim, as far as it could be read."""

    claim: Claim
    roles: dict[str, str]
    statement: Statement | None = None
    defined: Definition | None = None
    is_reciprocal: bool = False  # as in K^{-1} = ...
    sides: list[tuple[Node, bool]] = field(default_factory=list)  # with "is only proportional"
    unreadable: str = ""

    def define(self, body: Node) -> None:
        assert self.defined
        body = Node("div", tree.ONE, body) if self.is_reciprocal else body
        self.defined = replace(self.defined, body=body)


class Reading:
    def __init__(self, paper: Paper, quantities: Quantities) -> None:
        self.paper, self.quantities = paper, quantities
        symbols = quantities.symbols
        self._roles = notation.usual(symbols) | notation.stated(paper.notation, symbols)
        self.entries = []
        for claim in paper.claims:
            try:
                cases = tuple(quantities.completed(claim.quantity, case) for case in claim.cases)
                roles = self._roles | notation.stated(claim.notation, symbols)
            except DeriveError as error:
                raise DeriveError(f"{paper.source}: claim {claim.label!r}: {error}") from None
            self.entries.append(Entry(replace(claim, cases=cases), roles))
        self._definers: dict[str, list[int]] = {}
        # Whether a letter is a function decides how formulas parse, so all names come first.
        for stage in (self._name, self._parse):
            for entry in self.entries:
                try:
                    if entry.claim.quantity != "none" and not entry.unreadable:
                        stage(entry)
                except UnreadableError as error:
                    entry.unreadable, entry.sides = error.located(entry.claim.latex), []

    def definer(self, key: str, user: Entry) -> Entry:
        """The latest definition up to this formula, or else the first one after it."""
        places, place = self._definers[key], self.entries.index(user)
        chosen = max((p for p in places if p <= place), default=places[0])
        # Of a name that is worked out in several steps, the last step counts.
        while chosen + 1 in places and place not in (chosen, chosen + 1):
            this, following = (entry.claim for entry in self.entries[chosen : chosen + 2])
            is_step = this.quantity != "definition" and this.cases == following.cases
            if self.paper.inferred and not (is_step or self.entries[chosen].unreadable):
                break
            chosen += 1
        return self.entries[chosen]

    def scope(self, entry: Entry, subject: Subject) -> Scope:
        definers = {key: self.definer(key, entry) for key in self._definers}
        definitions = {key: definer.defined for key, definer in definers.items() if definer.defined}
        ends_at_failure = self.paper.censoring == "type_ii"
        return Scope(
            self.quantities,
            entry.roles,
            definitions,
            entry.claim.quantity,
            subject,
            ends_at_failure,
        )

    def _name(self, entry: Entry) -> None:
        claim = entry.claim
        found = statements(tokenize(claim.latex, lenient=bool(claim.mended))[0])
        if len(found) != 1:
            why = "there are several equations in one claim" if found else "there is no formula"
            raise UnreadableError(why, found[1].start if found else 0)
        entry.statement = found[0]
        left = left_side(tokenize(claim.defines)[0] if claim.defines else found[0].sides[0])
        if (
            claim.quantity in OF_TIME
            and left
            and left.kind == "apply"
            and left[1].kind == "sym"
            and entry.roles.get(left[1].key) not in self.quantities.symbols.declared
        ):
            entry.roles[left[1].key] = "time"
        if not claim.defines and (claim.quantity not in DEFINING or len(found[0].sides) < 2):
            return
        entry.is_reciprocal = bool(left and left.kind == "pow" and left[1] == tree.number(-1))
        left = left[0] if left and entry.is_reciprocal else left
        if left is None or left.kind not in ("sym", "apply"):
            if claim.quantity == "definition" or claim.defines:
                raise UnreadableError("what is defined is not a symbol", found[0].start)
            return
        name, arguments = (left[0], left.children[1:]) if left.kind == "apply" else (left, None)
        if entry.roles.get(name.key) not in notation.OF_PARAMETERS:
            entry.defined = Definition(claim.label, name, arguments, Node("unsupported"))
            self._definers.setdefault(name.key, []).append(self.entries.index(entry))

    def _parse(self, entry: Entry) -> None:
        claim, statement = entry.claim, entry.statement
        assert statement
        usage = self.scope(entry, claim.cases[0]).usage
        numbered = list(enumerate(statement.sides))
        if claim.quantity == "prior_probability":
            numbered = numbered[:1]  # the other side is the expert's figure
        elif len(numbered) > 1 and (
            claim.quantity not in EQUATIONS or entry.defined or not numbered[0][1]
        ):
            numbered = numbered[1:]
        named = left_side(tokenize(claim.defines)[0]) if claim.defines else None
        for number, tokens in numbered:
            try:
                if named is None or left_side(tokens) != named:
                    entry.sides.append(
                        (read(tokens, usage, statement.start), statement.is_proportional(number))
                    )
            except UnreadableError as error:
                # A definition whose last step can be read still serves the formulas that use it.
                entry.unreadable = error.located(claim.latex)
                if not entry.defined or claim.quantity in EQUATIONS or number == numbered[-1][0]:
                    raise
        if not entry.sides or (claim.quantity in EQUATIONS and len(entry.sides) < 2):
            raise UnreadableError("a side of the equation is missing", statement.start)
        if entry.defined:
            entry.define(entry.sides[-1][0])


def left_side(tokens: Tokens) -> Node | None:
    """As a name, where any letter before round brackets is a function; None if it is not one."""
    try:
        return read(tokens, lambda name: None if name.key == "E" else WITH_ARGUMENTS)
    except UnreadableError:
        return None
