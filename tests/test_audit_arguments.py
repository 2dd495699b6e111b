"""Every argument of an audit is used or refused."""

import tomllib

import pytest
from conftest import ROOT

import derive

EXAMPLE = ROOT / "examples/manuscript.tex"
MANUSCRIPT = (EXAMPLE, "--model", "rayleigh")
TABLES = ("aslam2018", "--tables")


@pytest.fixture
def claims(tmp_path):
    path = tmp_path / "claims.toml"
    path.write_text(
        "format = 1\nmodel = 'exponential'\nnotation = { u = 'a' }\n"
        r"claims = [{ label = '1', quantity = 'survival', latex = 'e^{-u x^2}' }]"
    )
    return path


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*TABLES, "--model", "power"), "--model has no effect"),
        ((*TABLES, "--notation", "notation.toml"), "--notation has no effect"),
        ((*TABLES, "--symbol", "u=a"), "--symbol has no effect"),
        ((*TABLES, "--censoring", "type_i"), "--censoring has no effect"),
        ((*TABLES, "--draft"), "--draft has no effect"),
        ((*MANUSCRIPT, "--replications", "5"), "needs --tables"),
        ((*MANUSCRIPT, "--format", "json", "--draft"), "--format has no effect"),
        ((*MANUSCRIPT, "--draft", "a.toml", "-o", "b.toml"), "--output has no effect"),
        ((*MANUSCRIPT, "--draft", ""), "exists already"),
        ((*MANUSCRIPT, "--symbol", "a=b", "--symbol", "a=theta"), "two meanings"),
        ((*MANUSCRIPT, "--symbol", r"\lambda=theta"), "in no formula"),
    ],
)
def test_flags_that_would_be_ignored_are_refused(run, tmp_path, arguments, message):
    assert message in run("audit", *arguments, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("function", [derive.audit_paper, derive.draft_claims])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": ""}, "neither a file nor in the catalogue"),
        ({"symbols": {"u": "thetta"}}, "did you mean 'theta'"),
        ({"symbols": {"u": "a", "{u}": "b"}}, "two meanings"),
        ({"symbols": {"w": "a"}}, "in no formula"),
        ({"symbols": ["u=a"]}, "maps LaTeX to names"),
        ({"censoring": "progressive"}, "type_i or type_ii"),
    ],
)
def test_arguments_that_would_be_ignored_are_refused(claims, function, options, message):
    with pytest.raises(derive.DeriveError, match=message):
        function(claims, **options)


def test_arguments_override_a_claims_file_and_its_draft(claims, tmp_path):
    options = {"model": "rayleigh", "symbols": {"u": "theta"}, "censoring": "type_i"}
    draft = tmp_path / "draft.toml"
    draft.write_text(derive.draft_claims(claims, **options))
    stated = tomllib.loads(draft.read_text())
    assert (stated["model"], stated["censoring"]) == ("rayleigh", "type_i")
    assert stated["notation"] == {"u": "theta"}
    audits = (derive.audit_paper(claims, **options), *map(derive.audit_paper, (draft, claims)))
    assert [audit.formulas[0].verdict for audit in audits] == ["correct", "correct", "wrong"]
