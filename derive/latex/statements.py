"""Splitting a display into its equations, and each into its sides. Conditions are left out."""

import re
from dataclasses import dataclass

from derive.latex.tokens import GAP, ROW, WORDS, Token, Tokens, flatten

_EQUALS = ("=", r"\propto")
_CONDITIONS = ("<", ">", r"\le", r"\ge", r"\in", r"\neq", r"\ne", r"\sim", r"\forall")
_RELATIONS = _EQUALS + _CONDITIONS
_ONE_SYMBOL = re.compile(r"(\\[A-Za-z]+|[A-Za-z])(_\w+)?")


@dataclass(frozen=True)
class Statement:
    sides: tuple[Tokens, ...]  # the first is empty where a display continues an earlier one
    relations: tuple[str, ...]
    start: int
    stop: int | None

    def is_proportional(self, side: int) -> bool:
        return r"\propto" in self.relations[:side]


def statements(tokens: Tokens) -> list[Statement]:
    while (
        tokens
        and tokens[0].is_group("{")
        and _has(tokens[0].items or (), _EQUALS)
        and all(token.text in (".", ",", ";") for token in tokens[1:])
    ):
        tokens = tokens[0].items or ()
    pieces: list[tuple[list[Token], int | None]] = []
    for piece, stop in _pieces(tokens):
        piece = _trimmed(_without_condition(piece))
        if piece and piece[0].text in (*_EQUALS, r"\cdot") and pieces:
            pieces[-1] = (pieces[-1][0] + piece, stop)
        elif _has(piece, _EQUALS) or (piece and not pieces and piece[0] in tokens[:2]):
            pieces.append((piece, stop))
    found = [_statement(piece, stop) for piece, stop in pieces]
    return [s for number, s in enumerate(found) if not (number and _is_enumeration(s))]


def _has(tokens: Tokens | list[Token], texts: tuple[str, ...]) -> bool:
    return any(token.text in texts for token in tokens)


def _pieces(tokens: Tokens) -> list[tuple[list[Token], int | None]]:
    pieces: list[tuple[list[Token], int | None]] = []
    current: list[Token] = []
    for at, token in enumerate(tokens):
        ends = token.text in (",", ";", ":") or token.text.startswith(WORDS)
        # Only the first left side may run on over a break.
        if token.text in (ROW, GAP) and current and (pieces or _has(current, _RELATIONS)):
            ends = _starts_afresh(tokens[at + 1 : at + 200]) and current[-1].text not in _EQUALS
        if ends:
            pieces.append((current, token.position))
            current = []
        else:
            current.append(token)
    return [*pieces, (current, None)]


def _starts_afresh(rest: Tokens) -> bool:
    """Whether what follows a gap or a line break is a new equation or a condition."""
    for at, token in enumerate(rest):
        if token.text in (ROW, GAP):
            return False
        if token.text in _RELATIONS:
            operators = ("+", "-", r"\cdot", r"\sum")
            return (
                at > 0 and (token.text in _CONDITIONS or not _has(rest[:at], operators)) and at < 16
            )
        if token.text in (",", ";"):
            return bool(_ONE_SYMBOL.fullmatch(flatten(rest[:at]))) and _has(rest, _CONDITIONS)
    return False


def _without_condition(piece: list[Token]) -> list[Token]:
    at = next((at for at, token in enumerate(piece) if token.text in _CONDITIONS), None)
    if at is None:
        return piece
    if not _has(piece[:at], _EQUALS):
        return []
    # "... 0 < w < 1", with nothing to set it apart.
    bare_zero = piece[at - 1].text == "0" and piece[at - 2].text not in ("_", "^", *_EQUALS)
    return piece[: at - 1] if bare_zero else piece


def _trimmed(piece: list[Token]) -> list[Token]:
    idle = (ROW, GAP, ".", r"\dots")
    kept = [at for at, token in enumerate(piece) if token.text not in idle and token.items != ()]
    return piece[kept[0] : kept[-1] + 1] if kept else []


def _statement(piece: list[Token], stop: int | None) -> Statement:
    sides: list[list[Token]] = [[]]
    relations: list[str] = []
    for token in piece:
        if token.text not in _EQUALS:
            sides[-1].append(token)
        elif _trimmed(sides[-1]) or not relations:  # a relation repeated after a break counts once
            relations.append(token.text)
            sides.append([])
    trimmed = tuple(tuple(_trimmed(side)) for side in sides)
    return Statement(trimmed, tuple(relations), piece[0].position, stop)


def _is_enumeration(statement: Statement) -> bool:
    """The start of "k = 1, 2"."""
    sides = [flatten(side) for side in statement.sides]
    return (
        len(sides) == 2
        and bool(re.fullmatch(r"[a-z]|\\omega", sides[0]))
        and sides[1] in ("0", "1")
    )
