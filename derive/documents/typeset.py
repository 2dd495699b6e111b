"""Formulas and text for HTML pages and LaTeX documents."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache

from latex2mathml.converter import convert
from markupsafe import Markup

from derive.latex.printer import pieces
from derive.latex.tree import Node, Path

_LINE = 170  # characters of LaTeX that about fill a line
_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@lru_cache(maxsize=4096)
def mathml(latex: str) -> Markup:
    """Only for LaTeX that we printed from a tree: the converter does not escape text."""
    markup = convert(rf"\displaystyle {latex}").replace(
        ' xmlns="http://www.w3.org/1998/Math/MathML"', ""
    )
    return Markup(markup.replace('mathcolor="mark"', 'class="mark"'))


def html_formula(node: Node, marked: Collection[Path] = (), left: str = "") -> Markup:
    """In pieces that wrap, because browsers do not break MathML across lines."""
    parts = [mathml(left)] if left else []
    for latex, starts_term in pieces(node, marked):
        parts += [Markup('<span class="break"></span>')] * starts_term + [mathml(latex)]
    return Markup('<div class="formula">{}</div>').format(Markup("").join(parts))


def latex_lines(node: Node, left: str) -> list[str]:
    """The rows of an `align` environment, broken to fit the page."""
    rows, previous = [f"{left[: left.rindex(' ')]} &{left[left.rindex(' ') + 1 :]}"], ""
    used = len(left) // 2
    for latex, starts_term in pieces(node):
        width = len(latex.replace(r"\left", "").replace(r"\right", "")) * (
            0.6 if r"\frac" in latex else 1
        )
        if previous and (starts_term or used + width > _LINE):
            continues = latex.startswith(("{}", r"\Bigg/", r"\cdot", r"\,")) or previous.startswith(
                (r"\sum", r"\int")
            )
            rows.append(
                r"&\quad" + ("" if continues and not latex.startswith("{}_") else r" \times")
            )
            used = 0
        rows[-1] += f" {latex}"
        used, previous = used + int(width), latex.removeprefix("{} + ").removeprefix(r"\Biggl[ ")
    return rows


def latex_text(text: str) -> str:
    """Letters that pdflatex cannot set are given by their code."""

    def escaped(character: str) -> str:
        if character.isascii():
            return _ESCAPES.get(character, character if character.isprintable() else " ")
        plain = unicodedata.normalize("NFKD", character)[0]
        return (
            character
            if "\xc0" <= character <= "\xff" and plain.isascii()
            else f"[U+{ord(character):04X}]"
        )

    return "".join(map(escaped, text))
