"""How letters and brackets are conventionally meant."""

from derive.latex import tree
from derive.latex.tokens import Token, Tokens
from derive.latex.tree import Node

WITH_ARGUMENTS, AMBIENT, DECLARED = "with arguments", "ambient", "declared"


def special_function(name: Node, arguments: int, usage: str | None) -> str | None:
    if usage in (WITH_ARGUMENTS, AMBIENT) or (name.value == "psi" and usage):
        return None
    return {
        ("B", 0, 2): "beta",
        ("beta", 0, 2): "beta",
        ("gamma", 0, 2): "lowergamma",
        ("I", 1, 2): "betainc",
        ("psi", 0, 1): "polygamma",
        ("psi", 1, 1): "polygamma",
    }.get((name.value, len(name.children), arguments))


def is_plain(character: str) -> bool:
    return character.isascii() and character.isalnum()


def is_letter(token: Token) -> bool:
    text = token.text
    if token.items is not None:
        return False
    if text.startswith("\\"):
        return text[1:] in tree.GREEK
    return (text.isascii() and text.isalpha()) or (text.startswith("@") and len(text) > 1)


def texts_of(tokens: Tokens) -> list[str]:
    return [token.text for token in tokens]


def unwrapped(group: Token) -> Tokens:
    return unwrapped_all(group.items or ())


def unwrapped_all(tokens: Tokens) -> Tokens:
    while len(tokens) == 1 and tokens[0].is_group("(", "{"):
        if any(token.text in (r"\choose", r"\over") for token in tokens[0].items or ()):
            break
        tokens = tokens[0].items or ()
    return tokens


def in_square_brackets(inside: Node, is_alone: bool) -> Node:
    """Square brackets that are not needed are remembered, for they may be a scanned Gamma."""
    if inside.kind == "div" and inside[0].kind == "sym" and inside[0].children:
        return inside.replaced((0,), tree.call("square", inside[0]))
    is_small = inside.size <= 5 and not inside.has("div", "neg")
    return (
        tree.call("square", inside) if inside.kind == "sym" or (is_alone and is_small) else inside
    )
