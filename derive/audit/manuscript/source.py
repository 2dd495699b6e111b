"""A manuscript as one text: inputs included, comments blanked, macros expanded, lines kept."""

import re
from dataclasses import dataclass
from pathlib import Path

from derive._errors import DeriveError
from derive._files import read_text

MAX_CHARACTERS = 2_000_000
_MAX_NESTING = 25
_MAX_EXPANSIONS = 100_000
_COMMENT = re.compile(r"(?<!\\)((?:\\\\)*)%.*")
_INPUT = re.compile(r"\\(?:input|include|subfile)(?:\s*\{([^{}]+)\}|\s+([\w./-]+))")
_COMMAND = re.compile(r"\\([A-Za-z]+|.)", re.DOTALL)
_HIDDEN = {
    True: [
        (r"\\begin\{(verbatim\*?|comment|lstlisting|minted)\}", r"\\end\{\1\}"),
        (r"\\iffalse\b", r"\\(fi|else)\b"),
        (r"\\end\{document\}", r"\Z"),
    ],
    False: [(r"<!--", r"-->"), (r"(?m)^(`{3,}|~{3,})(?!math\b)", r"(?m)^\1")],
}
_DEFINERS = ("newcommand", "renewcommand", "providecommand", "DeclareRobustCommand")


@dataclass(frozen=True)
class Source:
    text: str
    places: list[str]  # "file:line" for each line
    is_latex: bool
    section_in_number: bool


def load(path: Path) -> Source:
    is_latex = path.suffix.lower() in (".tex", ".ltx", ".latex")
    lines = _lines(path, path, is_latex, (), [0])
    expander = _Expander([place for place, _ in lines])
    text = "\n".join(line for _, line in lines)
    by_section = bool(
        re.search(r"\\(numberwithin|counterwithin|@addtoreset)\s*\{equation\}\s*\{section\}", text)
    )
    return Source(expander.expand(text), expander.places, is_latex, by_section)


def _blank(text: str) -> str:
    return "\n" * text.count("\n")


def _without_hidden(text: str, is_latex: bool) -> str:
    if is_latex:
        text = _COMMENT.sub(r"\1", text)
    else:
        text = re.sub(r"(?m)^```math[^\n]*\n([^`]*)^```", r"$$\n\1$$", text)
        text = re.sub(r"\$`([^`\n]*)`\$", r"$\1$", text)
    for opening, closing in _HIDDEN[is_latex]:
        kept, at, pattern = [], 0, re.compile(opening)
        while start := pattern.search(text, at):
            end = re.compile(
                closing.replace(r"\1", re.escape(start[1])) if start.groups() else closing
            ).search(text, start.end())
            stop = end.end() if end else len(text)
            kept += [text[at : start.start()], _blank(text[start.start() : stop])]
            at = stop
        text = "".join(kept) + text[at:]
    return text if is_latex else re.sub(r"`[^`\n]*`", "", text)


def _lines(
    path: Path, main: Path, is_latex: bool, within: tuple[Path, ...], size: list[int]
) -> list[tuple[str, str]]:
    text = read_text(path, MAX_CHARACTERS)
    size[0] += len(text) + 1000
    if size[0] > MAX_CHARACTERS + 1000:
        raise DeriveError(
            f"{main} with its inputs is longer than the limit of {MAX_CHARACTERS:,} characters"
        )
    lines = []
    for number, line in enumerate(_without_hidden(text, is_latex).split("\n"), 1):
        place, at = f"{path}:{number}", 0
        for match in _INPUT.finditer(line) if is_latex else ():
            included = _included(main, (match[1] or match[2]).strip(), place)
            if included.resolve() in (*within, path.resolve()) or len(within) > _MAX_NESTING:
                raise DeriveError(f"{place}: {included} includes itself")
            lines += [
                (place, line[at : match.start()]),
                *_lines(included, main, True, (*within, path.resolve()), size),
            ]
            at = match.end()
        lines.append((place, line[at:]))
    return lines


def _included(main: Path, name: str, place: str) -> Path:
    options = [main.parent / f"{name}.tex", main.parent / name]
    try:
        outside = not all(
            option.resolve().is_relative_to(main.parent.resolve()) for option in options
        )
        found = None if outside else next((option for option in options if option.is_file()), None)
    except (OSError, ValueError, RuntimeError):
        outside, found = False, None
    if found is None:
        why = "lies outside the manuscript's folder" if outside else "does not exist"
        raise DeriveError(f"{place}: the input {name} {why}; put it beside the manuscript")
    return found


@dataclass(frozen=True)
class _Macro:
    body: str
    arguments: int = 0
    default: str | None = None


class _Expander:
    def __init__(self, places: list[str]) -> None:
        self.places, self.macros = places, dict[str, _Macro]()
        self.expansions = self.produced = self.position = 0
        self.whole = ""

    def refuse(self, why: str) -> DeriveError:
        return DeriveError(f"{self.places[self.whole.count(chr(10), 0, self.position)]}: {why}")

    def expand(self, text: str, depth: int = 0) -> str:
        self.whole = self.whole or text
        out, at = [], 0
        while match := _COMMAND.search(text, at):
            self.position = self.position if depth else match.start()
            name, stop = match[1], match.end()
            if name in (*_DEFINERS, "def", "gdef", "let", "DeclareMathOperator"):
                stop, replacement = self._define(name, text, stop), ""
            elif name in self.macros:
                stop, replacement = self._use(name, text, stop, depth)
            else:
                replacement = "" if name == "ensuremath" else match[0].replace("\n", " ")
            out += [text[at : match.start()], replacement, _blank(text[match.start() : stop])]
            at = stop
        return "".join(out) + text[at:]

    def _use(self, name: str, text: str, at: int, depth: int) -> tuple[int, str]:
        macro, values = self.macros[name], []
        if macro.default is not None:
            given, at = _optional(text, at)
            values.append(macro.default if given is None else given)
        while len(values) < macro.arguments:
            value, at = self._argument(text, at)
            values.append(value)
        body = re.sub(
            r"#([1-9])",
            lambda m: f" {values[int(m[1]) - 1]} " if int(m[1]) <= len(values) else m[0],
            macro.body,
        )
        self.expansions, self.produced = self.expansions + 1, self.produced + len(body)
        if (
            depth > _MAX_NESTING
            or self.expansions > _MAX_EXPANSIONS
            or self.produced > MAX_CHARACTERS
        ):
            raise self.refuse(f"the macro \\{name} is recursive, or expands past the size limit")
        return at, f" {self.expand(body.replace(chr(10), ' '), depth + 1)} "

    def _define(self, command: str, text: str, at: int) -> int:
        name, at = self._argument(text, at + text.startswith("*", at))
        name = name.strip().removeprefix("\\")
        if command == "let":
            other, at = self._argument(text, _after(r"\s*=?", text, at))
            macro = self.macros.get(other[1:], _Macro(other))
        elif command in ("def", "gdef"):
            start = _after(r"[^{]{0,80}", text, at)
            count = text.count("#", at, start)
            body, at = self._argument(text, start)
            macro = _Macro(body, count)
        else:
            arguments, at = _optional(text, at)
            default, at = _optional(text, at)
            body, at = self._argument(text, at)
            body = rf"\operatorname{{{body}}}" if command == "DeclareMathOperator" else body
            macro = _Macro(body, int(arguments) if arguments in tuple("123456789") else 0, default)
        # A saved copy of a built-in command, redefined through that copy, is still that command.
        saved = [key for key, other in self.macros.items() if other.body == f"\\{name}"]
        is_wrapper = any(f"\\{key}" in macro.body for key in saved)
        if not is_wrapper and not (command == "providecommand" and name in self.macros):
            self.macros[name] = macro
        return at

    def _argument(self, text: str, at: int) -> tuple[str, int]:
        at = _after(r"\s*", text, at)
        if not text.startswith("{", at):
            command = _COMMAND.match(text, at)
            stop = command.end() if command else at + 1
            return text[at:stop], stop
        closing = closing_brace(text, at)
        if closing is None:
            raise self.refuse("a brace is never closed")
        return text[at + 1 : closing], closing + 1


def closing_brace(text: str, opening: int) -> int | None:
    depth = 0
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(text, opening, opening + 50_000):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if not depth:
            return match.start()
    return None


def _after(pattern: str, text: str, at: int) -> int:
    match = re.compile(pattern).match(text, at)
    return match.end() if match else at


def _optional(text: str, at: int) -> tuple[str | None, int]:
    match = re.compile(r"[ \t]*\[([^\[\]]{0,200})\]").match(text, at)
    return (match[1], match.end()) if match else (None, at)
