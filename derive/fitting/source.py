"""From what a caller passes as data to a posterior, with errors in the file's own terms."""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from derive._errors import DeriveError, choices
from derive.codegen.loader import Estimators
from derive.data.reader import read_data
from derive.data.record import Data, with_survivors
from derive.generated import ImproperPosteriorError, InputError, Posterior
from derive.generated._runtime import toolkit

_OTHER_KEYWORDS = ("settings", "losses", "level", "at", "predict")


def as_data(data: Any, population: toolkit.Population, reading: Mapping[str, Any]) -> Data:
    flags = inspect.signature(read_data).parameters
    known = [name for name, flag in flags.items() if flag.kind is flag.KEYWORD_ONLY]
    if unknown := [name for name in reading if name not in known]:
        raise DeriveError(
            f"fit has no keyword {unknown[0]!r}; {choices(unknown[0], [*known, *_OTHER_KEYWORDS])}"
        )
    components = len(toolkit.failing_components(population))
    if isinstance(data, str | os.PathLike):
        return read_data(data, components, **reading)
    if not isinstance(data, Data):
        rows = toolkit.as_data(data, None, None, components)
        data = Data("the sample", rows, tuple(map(str, range(1, components + 1))))
    assert isinstance(data, Data)
    if len(data.causes) != components:
        raise DeriveError(
            f"the data were read for {len(data.causes)} component(s), but the model has {components}"
        )
    for name, value in reading.items():
        if name not in ("n", "end") and value is not None and np.size(value):
            raise DeriveError(
                f"{name} says how to read a file, but these data are read already; pass the "
                f"file's path, or leave {name} out"
            )
    return with_survivors(data, reading.get("n"), reading.get("end"), "the sample")


def posterior_of(
    named: Estimators, data: Data, prior: str, settings: Mapping[str, float]
) -> Posterior:
    try:
        posterior: Posterior = named.module.posterior(data.content, prior=prior, **settings)
    except InputError as error:
        if error.row is None or not data.rows:
            raise
        row = f"row {data.rows[error.row]}" if error.row < len(data.rows) else "the end of the test"
        raise DeriveError(f"{data.source}, {row}, time column: {error.fault}") from None
    except ImproperPosteriorError as error:
        which = f" (cause {error.cause} is {data.causes[error.cause - 1]!r})" if error.cause else ""
        raise DeriveError(f"{error}, with --prior{which}") from error
    return posterior
