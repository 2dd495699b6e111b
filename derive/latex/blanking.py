"""Blanking what is printed beside a formula: its number, and its trivial cases.

Blanks keep every other character at its position.
"""

import re

_NUMBER = r"\(\s*([A-Z]?\.?\d+(?:\.\d+)*[a-z]?)\s*\)"
_LEADER = r"(?:\\q?quad|\\[lc]?dots|\\hfill|\\eqno|(?<!\.)\.{2,}+|\u2026|\\hspace\{[^{}]*\})"
_END = r"\s*(?:$|\\end|\\\\)"
_TAG = re.compile(
    r"\\tag\*?\s*\{\(?([^{}()]*)\)?\}"
    rf"|{_LEADER}(?:\s|\\[,; ]|~|{_LEADER}){{0,40}}+"
    # Inside a brace, only a number with a point is told from the last factor of a product.
    rf"(?:\\text\{{{_NUMBER}\}}(?={_END})|{_NUMBER}(?={_END})"
    rf"|(?=\(\d+\.\d){_NUMBER}(?=\s*\}}{_END}))"
    rf"|(?:^|(?<=\\\\))\s*{_NUMBER}\s*(?:\\q?quad|$)"
)
_CASES = re.compile(
    r"(?:\\begin\{d?cases\*?\}|\\left\s*\\\{\s*\\begin\{array\}\s*\{[lcr ]{1,9}\})"
    r"((?:(?!\\begin|\\end).){0,5000})"
    r"\\end\{(?:d?cases\*?\}|array\}\s*\\right\s*\.)",
    re.DOTALL,
)
_CASE = re.compile(r"(?:^|(?<=\\\\))(?:\[[^\[\]]{0,12}\])?((?:(?!\\\\)[^&])*)&")


def split_tag(text: str) -> tuple[str, str | None]:
    """The text with its printed equation numbers blanked, and the last of them."""
    tags = [next(group for group in m.groups() if group is not None) for m in _TAG.finditer(text)]
    return _TAG.sub(lambda match: " " * len(match[0]), text), tags[-1].strip() if tags else None


def without_trivial_cases(text: str) -> str:
    """Of "f if x > 0, and 0 otherwise", only f is left."""

    def only_case(match: re.Match[str]) -> str:
        values = list(_CASE.finditer(match[1]))
        kept = [value for value in values if not re.fullmatch(r"[\s,;]*[01][\s,;]*", value[1])]
        if len(kept) != 1 or len(values) != match[1].strip().rstrip("\\").count("\\\\") + 1:
            return match[0]
        start = match.start(1) - match.start() + kept[0].start(1)
        return (" " * start + kept[0][1]).ljust(len(match[0]))

    return _CASES.sub(only_case, text)
