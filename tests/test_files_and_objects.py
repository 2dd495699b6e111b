"""What is written keeps its access and encoding, and what is returned can be pickled."""

import os
import pickle
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from conftest import ROOT
from pytest import approx
from scipy import stats

import derive
from derive.generated import exponential
from derive.simulation import runner

PUMPS = ROOT / "examples/pumps.csv"


def test_a_rewritten_file_keeps_its_mode(run):
    run("show", "power", "-o", "private.txt")
    os.chmod("private.txt", 0o600)
    run("show", "rayleigh", "-o", "private.txt")
    assert os.stat("private.txt").st_mode & 0o777 == 0o600


def test_a_dash_is_standard_output(run):
    assert "Power function" in run("show", "power", "-o", "-").stdout
    run("generate", "power", "-o", "-", status=2)
    run("simulate", "power", "--n", 5, "--truth", "theta=1", "--checkpoint", "-", status=2)
    assert not os.listdir()


def test_a_page_is_utf8_on_any_terminal(spec):
    path = spec('hazard = "theta"')
    path.write_text("title = 'Durée срок'\n" + path.read_text(), encoding="utf-8")
    command = [sys.executable, "-m", "derive", "show", path, "--format", "html"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert (
        "Durée срок"
        in subprocess.run(command, capture_output=True, env=environment).stdout.decode()
    )


@pytest.mark.parametrize("name", ["loop.toml", "loop.toml/inner.toml", "n" * 300 + ".toml"])
def test_an_impossible_path_gets_a_message(run, name):
    os.symlink("loop.toml", "loop.toml")
    study = ["simulate", "power", "--n", 5, "--truth", "theta=1", "--replications", 2]
    for arguments in (
        ["show", "power", "-o", name],
        ["show", name],
        ["fit", "exponential", name],
        ["fit", "exponential", PUMPS, "--format", "csv", "-o", name],
        ["generate", "power", "-o", name],
        ["simulate", name],
        [*study, "--checkpoint", name],
        ["audit", name],
        ["new", "-o", name],
    ):
        assert "Error: " in run(*arguments, status=2).stderr


def test_the_longest_name_can_be_written(run):
    run("show", "power", "-o", "n" * 255)
    assert "Power function" in Path("n" * 255).read_text()


def test_results_survive_pickling_in_another_process(spec):
    own = derive.fit(spec('survival = "exp(-theta*x^2)"'), [1, 2]).posterior
    batch = exponential.batch([[1, 2], [3, 5]])
    objects = (own, own.marginal("theta"), own.predict_new(), batch)
    script = (
        "import pickle, sys; a, b, c, d = pickle.load(sys.stdin.buffer); "
        "print(a.mean('theta'), b.cdf(0.3), c.sf(1), d.estimate('theta').value[1])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(objects), capture_output=True
    )
    wanted = [2 / 5, stats.gamma.cdf(1.5, 2), (5 / 6) ** 2, 2 / 8]
    assert list(map(float, done.stdout.split())) == approx(wanted), done.stderr


def test_the_source_distribution_holds_what_its_tests_read(tmp_path):
    ignored = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "dist")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    wanted = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    build = "from setuptools import build_meta; build_meta.build_sdist('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, capture_output=True, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        assert not wanted - {name.partition("/")[2] for name in archive.getnames()}


def test_a_cluster_without_workers_says_so(monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "PATIENCE", 0.2)
    study = {"model": "exponential", "n": 5, "truth": {"theta": 1}, "replications": 4}
    with (
        distributed.LocalCluster(host="127.0.0.1", n_workers=0, dashboard_address=None) as cluster,
        pytest.raises(derive.DeriveError, match="has no workers"),
    ):
        derive.simulate(study, scheduler=cluster.scheduler_address)
    assert "has no workers; waiting" in capsys.readouterr().err
