"""What a generated package holds, and how the rest of the project reaches the runtime."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import derive

ROOT = Path(__file__).parent.parent


def test_the_runtime_is_reached_only_through_its_toolkit():
    imported = {
        f"{node.module}.{alias.name}"
        for path in (ROOT / "derive").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and "generated._" in (node.module or "")
        for alias in node.names
    }
    assert {name.split(".")[3] for name in imported} == {"toolkit"}


@pytest.mark.parametrize(("model", "is_conjugate"), [("exponential", True), ("lindley", False)])
def test_a_package_holds_only_what_it_uses_and_runs_alone(model, is_conjugate, tmp_path):
    derive.generate(model, tmp_path / "own")
    runtime = tmp_path / "own" / "_runtime"
    assert (runtime / "conjugate").exists() == is_conjugate
    assert not (runtime / "toolkit.py").exists()
    script = (
        f"import sys; from own import {model} as m\n"
        "low, high = m.posterior([1, 2, 4]).interval('quantile(0.5)')\n"
        "assert low < 2 < high and not {'derive', 'sympy'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
