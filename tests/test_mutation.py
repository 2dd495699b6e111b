import pytest
from mutation import tally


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
    counts, misses = tally(paper, mutants)
    print(paper, dict(counts))
    assert counts["flagged"] == mutants, misses
    assert counts["rewrites"] > 0 and counts["false_alarms"] == 0, misses
    assert counts["repaired"] >= 0.95 * mutants, misses
