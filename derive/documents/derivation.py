"""A derivation, step by step, as a document that renders as text, LaTeX or HTML."""

import textwrap
from dataclasses import dataclass, field

import sympy as sp

from derive import _templates
from derive._errors import DeriveError
from derive._files import MARK
from derive.documents import typeset
from derive.latex.from_sympy import from_sympy
from derive.latex.plain import plain
from derive.latex.printer import latex
from derive.latex.tree import Node


@dataclass(frozen=True)
class Equation:
    left: str  # LaTeX, ending in its relation
    plain_left: str
    right: Node


@dataclass(frozen=True)
class Section:
    title: str
    level: int
    items: list[str | Equation] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Derivation:
    """In Jupyter it shows as typeset mathematics."""

    title: str
    _sections: list[Section]

    def render(self, format: str = "text") -> str:
        """As `text`, a whole `latex` document, or a self-contained `html` page."""
        context = {"title": self.title, "sections": self._sections, "typeset": typeset}
        if format in ("latex", "html"):
            return _templates.render(
                f"derivation.{'tex' if format == 'latex' else 'html'}.j2", **context
            )
        if format != "text":
            raise DeriveError(f"unknown format {format!r}; the choices are: text, latex, html")
        lines = [self.title, MARK + "."]
        for section in self._sections:
            lines += ["", section.title, "=-"[section.level - 1] * len(section.title)]
            for item in section.items:
                if isinstance(item, str):
                    lines += ["", textwrap.fill(item, 100)]
                else:
                    text = f"{item.plain_left} {plain(item.right)}"
                    lines += [
                        "",
                        textwrap.fill(
                            text,
                            100,
                            initial_indent="    ",
                            subsequent_indent=" " * 8,
                            break_on_hyphens=False,
                        ),
                    ]
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<Derivation: {self.title}>"

    def _repr_markdown_(self) -> str:
        """Notebooks typeset the mathematics in Markdown."""
        parts = [f"## {_templates.markdown_text(self.title)}"]
        for section in self._sections:
            parts.append(f"{'#' * (section.level + 2)} {_templates.markdown_text(section.title)}")
            for item in section.items:
                if isinstance(item, str):
                    parts.append(_templates.markdown_text(item))
                else:
                    rows = " \\\\ ".join(typeset.latex_lines(item.right, item.left))
                    parts.append(f"$$\\begin{{aligned}} {rows} \\end{{aligned}}$$")
        return "\n\n".join(parts)


def named(left: Node, right: Node) -> Equation:
    return Equation(f"{latex(left)} =", f"{plain(left)} =", right)


def equation(latex_form: str, plain_form: str, right: sp.Expr, *parts: sp.Expr) -> Equation:
    """The forms have a %s for each of `parts`."""
    nodes = [from_sympy(part) for part in parts]
    return Equation(
        latex_form % tuple(map(latex, nodes)),
        plain_form % tuple(map(plain, nodes)),
        from_sympy(right),
    )


def in_words(expression: sp.Expr) -> str:
    return plain(from_sympy(expression))
