"""Each cause of a verdict has its code. The posterior is gamma, with shape r + a and rate b + T."""

import dataclasses
import pickle
import re

import pytest
from conftest import ROOT

import derive
from derive.audit.verdicts.codes import CODES

TOTAL = r"\sum_{i=1}^r x_i + (n - r) t"
MEAN = "quantity = 'moment', prior = 'gamma'"


@pytest.fixture
def findings(tmp_path):
    def audit(*claims, head="model = 'exponential'"):
        entries = (f"{{ label = '{k}', latex = '{c[0]}', {c[1]} }}" for k, c in enumerate(claims))
        path = tmp_path / "claims.toml"
        path.write_text(f"format = 1\n{head}\nclaims = [{', '.join(entries)}]")
        return derive.audit_paper(path).formulas

    return audit


@pytest.mark.parametrize(
    ("latex", "claim", "verdict", "code"),
    [
        (rf"\frac{{r + a}}{{b + {TOTAL}}}", MEAN, "correct", "equal"),
        (r"1 - e^{-\theta x}", "quantity = 'unknown'", "correct", "identified"),
        (rf"\frac{{r}}{{b + {TOTAL}}}", MEAN, "wrong", "differs"),
        (r"\frac{r}{n - n}", MEAN, "undefined", "no-value"),
        (r"r + Q", MEAN, "undefined", "unknown-symbol"),
        (r"r \theta", MEAN, "undefined", "not-integrated"),
        (r"\frac{r}", MEAN, "unreadable", "syntax"),
        ("r + a", MEAN + ", damaged = 'a line is lost'", "unreadable", "damaged-copy"),
        ("r > 0", "quantity = 'none', note = 'A condition.'", "skipped", "no-claim"),
        ("W = r + a", "quantity = 'definition'", "skipped", "unused-definition"),
        ("r + a + 7 n", "quantity = 'unknown'", "skipped", "unclear-claim"),
        (r"f(x) = \frac{dF}{dx}", "quantity = 'pdf'", "skipped", "unchecked-kind"),
        (r"\sum_{i=1}^{9999} i", MEAN, "skipped", "too-large"),
    ],
)
def test_causes(findings, latex, claim, verdict, code):
    [found] = findings((latex, claim))
    assert (found.verdict, found.code, found.as_dict()["code"]) == (verdict, code, code)


@pytest.mark.parametrize(
    ("shape", "code"), [("r + a", "borne-out"), ("r + a + 1", "wrong-definition")]
)
def test_a_definition_is_judged_by_its_use(findings, shape, code):
    found = findings(
        (f"A = {shape}", "quantity = 'definition'"),
        (rf"\frac{{A}}{{b + {TOTAL}}}", MEAN),
        (rf"\frac{{A (A + 1)}}{{(b + {TOTAL})^2}}", MEAN + ", order = 2"),
    )
    assert [each.code for each in found] == [code, "equal", "equal"]


def test_findings_are_frozen_and_pickle(findings):
    [found] = findings((rf"\frac{{r}}{{b + {TOTAL}}}", MEAN))
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.verdict = "correct"
    assert pickle.loads(pickle.dumps(found)) == found


def test_the_codes_are_documented():
    section = (ROOT / "docs/audits.md").read_text(encoding="utf-8").partition("## Codes")[2]
    rows = re.findall(r"(?m)^\| `(.+)` \| (\w+) \| (.+) \|$", section)
    assert rows == [dataclasses.astuple(code) for code in CODES.values()]
