import math
import os

import oracle
import pytest
from mutation import tally

from derive.audit.compare.comparison import Comparison
from derive.latex.reader import read
from derive.latex.tokens import tokenize
from derive.latex.tree import Node


@pytest.mark.parametrize(
    ("paper", "mutants"),
    [
        ("bhavsar2020", 170),
        ("aslam2018", 130),
        ("sultana_aslam", 130),
        ("nanda2013", 45),
        ("patel2016", 25),
    ],
)
def test_mutants_are_flagged_and_repaired_and_rewrites_are_not(paper, mutants):
    mutants = mutants if os.environ.get("ALL_MUTANTS") else mutants // 5
    counts, misses = tally(paper, mutants)
    print(paper, dict(counts))
    assert counts["flagged"] == mutants, misses
    assert counts["rewrites"] > 0 and counts["false_alarms"] == 0, misses
    assert counts["undecided"] <= 0.2 * mutants
    assert counts["repaired"] >= min(0.95 * mutants, mutants - 2), misses


def test_a_blind_audit_is_caught_missing_mutants(monkeypatch):
    """Here the audit overlooks every finite difference, and sees only a formula with no value."""
    compare = Comparison.first_mismatch
    monkeypatch.setattr(Comparison, "first_mismatch", lambda *given: compare(*given) and None)
    counts, _ = tally("bhavsar2020", 10)
    assert counts["flagged"] < 5


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (r"\sum_{i=0}^{3} (-1)^i \binom{3}{i} \frac{1}{i + 1}", 1 / 4),
        (r"\prod_{i=1}^{4} i - B(2, 3) \Gamma(5)", 22),
        (r"\gamma(1, 2) + e^{-2} + \log 3", 1 + math.log(3)),
        (r"\Gamma(0)", None),
        (r"\sqrt{-2}", None),
    ],
)
def test_the_oracle_on_known_values(text, wanted):
    printed = read(tokenize(text)[0], lambda _: None)
    bound = printed.mapped(lambda n: Node("index", value=n.key) if n.kind == "sym" else None)
    assert oracle.value(bound, {}) == pytest.approx(wanted)
