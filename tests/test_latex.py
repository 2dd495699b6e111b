"""The reader, on values worked out by hand."""

import math

import pytest
from pytest import approx

from derive._deadline import deadline
from derive.audit.evaluate.arithmetic import FLOAT
from derive.audit.evaluate.values import MEMO, evaluate
from derive.latex.blanking import split_tag
from derive.latex.printer import latex, pieces
from derive.latex.reader import read
from derive.latex.statements import statements
from derive.latex.tokens import UnreadableError, flatten, tokenize
from derive.latex.tree import Node


def parsed(text):
    return read(tokenize(text)[0], lambda _: None)


def value(node):
    bound = node.mapped(
        lambda n: (
            Node("index" if n.key in "ij" else "var", value=n.key) if n.kind == "sym" else None
        )
    )
    return evaluate(bound, {"a": 2.0, "b": 3.0, "v": 5.0, "r1": 4.0, MEMO: {}}, FLOAT)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (r"v(b-a)^2 + \frac12 a", 6),
        (r"{r_1 \choose a} \binom{v}{2} \left(\begin{array}{c} b \\ 1 \end{array}\right)", 180),
        (r"\beta_{(a,b)} + \beta(a,b) + \mathrm{B}\left(a, b\right)", 1 / 4),
        (r"\sum_{i=0}^{a} \sum_{j=0}^i (-1)^j b + v", 11),
        (r"\prod_{i=1}^{b} a i \, [1 + a]^2", 48 * 9),
        (r"v/ab + v/a \cdot b", 5 / 6 + 7.5),
        (r"a^23 + 1.5 b . a", 21),
        (r"e^{-a}\exp\{a\}\log b^2 \Gamma{(v)}", 48 * math.log(3)),
        (r"\begin{aligned} & (a)^* \\ & (b) - \sqrt[3]{8} + b! \end{aligned} \quad (3.1)", 10),
        (r"-a^2 - (-b)^2", -13),
    ],
)
def test_values_and_round_trips(text, wanted):
    assert value(parsed(text)) == approx(wanted)
    assert value(parsed(latex(parsed(text)))) == approx(wanted)
    part = f"({split_tag(text)[0]})"
    long = parsed(rf"\frac{{{' + '.join([part] * 12)}}}{{{part * 3}}} a - b")
    assert value(parsed(" ".join(piece for piece, _ in pieces(long)))) == approx(24 / wanted**2 - 3)


@pytest.mark.parametrize(
    ("text", "message", "position"),
    [
        (r"a + \sin b", r"\\sin is not understood", 4),
        (r"(a + b", "no partner", 0),
        (r"\frac{a}{b}}", "closing brace", 11),
        (r"\sum_i a", "both limits", 0),
        (r"a_1_2", "two scripts", 3),
        (r"\log(a)^2", "unclear", 0),
    ],
)
def test_doubt_is_refused_with_its_place(text, message, position):
    with pytest.raises(UnreadableError, match=message) as raised:
        parsed(text)
    assert raised.value.position == position


def test_conditions_are_no_part_of_an_equation():
    text = (
        r"f = a x \quad x, a > 0, \; k = 1, 2 \\ g &\propto b \\ "
        r"&\times c = d; \text{ where } 0 < b < 1"
    )
    assert [[flatten(side) for side in each.sides] for each in statements(tokenize(text)[0])] == [
        ["f", "ax"],
        ["g", r"b\cdotc", "d"],
    ]


@pytest.mark.parametrize(
    ("text", "tag", "wanted"),
    [
        (r"\frac{a}{b \dots (3.1)}", "3.1", 2 / 3),
        (r"\frac{a}{b}{..(5.2)}", "5.2", 2 / 3),
        (r"a \quad \text{(4)}", "4", 2),
        (r"\left(\begin{aligned} & v \\ & a \end{aligned}\right)", None, 10),
    ],
)
def test_layout_is_no_part_of_the_value(text, tag, wanted):
    assert (split_tag(text)[1], value(parsed(text))) == (tag, approx(wanted))


def test_a_long_row_of_dots_is_refused():
    with pytest.raises(UnreadableError), deadline(20, TimeoutError()):
        parsed("a" + " ......" * 60 + r" \sin")


def test_the_last_factor_of_a_product_is_no_equation_number():
    with pytest.raises(UnreadableError, match="dots"):
        parsed(r"\frac{a}{b (b-1) \cdots (1)}")
