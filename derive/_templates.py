"""The one Jinja environment."""

import re
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from derive._files import MARK

FOLDER = Path(str(resources.files("derive.templates")))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2"]),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["mark"] = MARK
    environment.filters.update(repr=repr, markdown=markdown_text, fenced=_fenced)
    return environment


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$#&~!])", r"\\\1", " ".join(str(text).split()))


def _fenced(code: str) -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", code)), default=0))
    return f"{fence}latex\n{code}\n{fence}"


def render(template: str, /, **context: Any) -> str:
    return _environment().get_template(template).render(**context)
