"""A model's generated module, without writing it anywhere."""

import importlib
import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from derive import catalog
from derive.generated._runtime import toolkit

if TYPE_CHECKING:
    from derive.symbolic.named import Named


class Estimators(NamedTuple):
    """Names a generated module. It pickles small, so that workers can load the same one."""

    name: str
    source: str | None = None  # None for a module that ships with the package

    @property
    def module(self) -> ModuleType:
        return _load(self)

    @property
    def default_prior(self) -> str:
        return str(inspect.signature(self.module.posterior).parameters["prior"].default)

    @property
    def model(self) -> toolkit.Model:
        """The runtime's description of the model."""
        model: toolkit.Model = self.module._MODEL
        return model

    def population(self, prior: str, settings: Mapping[str, float]) -> toolkit.Population:
        return toolkit.Population(
            self.model, toolkit.checks.known_values(self.model, prior, settings)
        )


def estimators(model: "Named | catalog.Source") -> Estimators:
    if model in catalog.names("models"):
        return Estimators(str(model))
    # Imported here so that a catalogue model needs neither SymPy nor Jinja.
    from derive.codegen.package import module_source
    from derive.symbolic.model import Model, build_model, load_model
    from derive.symbolic.named import Named

    if not isinstance(model, Model):
        model = build_model(model.spec) if isinstance(model, Named) else load_model(model)
    return Estimators(model.spec.name, module_source(model))


@lru_cache(maxsize=32)
def _load(named: Estimators) -> ModuleType:
    if named.source is None:
        return importlib.import_module(f"derive.generated.{named.name}")
    module = ModuleType(named.name)
    module.__package__ = "derive.generated"
    # This is our template's output, in which a spec appears only as printed SymPy trees.
    exec(compile(named.source, f"<{named.name}>", "exec"), module.__dict__)
    vars(module)["_MODEL"] = replace(module._MODEL, reload=(_model_of, (named,)))
    return module


def _model_of(named: Estimators) -> toolkit.Model:
    return named.model
