"""Rendering a self-contained package of estimator modules."""

import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from derive import _templates
from derive._errors import DeriveError
from derive._files import MARK
from derive.codegen.module import ModuleWriter, losses_context
from derive.symbolic.model import Model

# The package's public names, by the runtime module that defines them.
EXPORTS = {
    "batch": ["Batch"],
    "censoring": ["Sample", "progressive_type_ii", "suspended", "type_i", "type_ii"],
    "errors": [
        *("AccuracyError", "EstimationError", "ImproperPosteriorError"),
        *("InfiniteMomentError", "InputError"),
    ],
    "marginal": ["Marginal"],
    "posterior": ["Band", "Estimate", "Posterior"],
    "predictive": ["Predictive"],
}
_EXPORTED = sorted(name for names in EXPORTS.values() for name in names)


def module_source(model: Model) -> str:
    """Valid Python, not yet formatted."""
    return _templates.render("module.py.j2", **ModuleWriter(model).context())


def package_files(models: Iterable[Model]) -> dict[Path, str]:
    files = dict(_shared_files())
    for model in models:
        path = Path(f"{model.spec.name}.py")
        if model.spec.name in _EXPORTED:
            model.spec.fail("name", "the generated package has a helper of this name; rename it")
        if str(path).lower() in (str(other).lower() for other in files):
            model.spec.fail("name", "another of these models has this name; rename one")
        files[path] = _formatted(module_source(model))
    return files


@cache
def _shared_files() -> dict[Path, str]:
    index = _templates.render("package.py.j2", exports=EXPORTS, names=_EXPORTED)
    files = {
        Path("__init__.py"): _formatted(index),
        Path("_losses.py"): _formatted(_templates.render("losses.py.j2", **losses_context())),
        Path("py.typed"): f"# {MARK}.\n",
    }
    for source in sorted((_templates.FOLDER / "runtime").glob("*.py")):
        banner = f"# {MARK} from templates/runtime/{source.name}. Do not edit.\n"
        files[Path("_runtime", source.name)] = banner + source.read_text(encoding="utf-8")
    return files


def _formatted(source: str) -> str:
    """Ruff drops the imports that this model does not use, and lays the code out."""
    ruff, options = [sys.executable, "-P", "-m", "ruff"], ["--isolated", "--line-length=100", "-q"]
    for command in (["check", "--select=F401,I,RUF022", "--fix-only", "--no-cache"], ["format"]):
        done = subprocess.run(
            [*ruff, *command, *options, "-"], input=source, capture_output=True, encoding="utf-8"
        )
        if done.returncode:
            raise DeriveError(f"ruff could not format the generated code: {done.stderr.strip()}")
        source = done.stdout
    return source
