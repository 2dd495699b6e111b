"""The one private interface through which bayes-derive itself uses this runtime."""

from .data.observations import UNKNOWN, as_data, as_observations
from .data.sample import UnstatedCauses
from .data.validation import failing_components
from .model import checks
from .model.description import Model, Structure
from .model.domain import Domain
from .model.population import Population
from .model.sampler import known_population, lifetimes, log_weights
from .model.values import Formula, Values
from .numerics import Array, quiet
from .results.approximate import error_of
from .results.posterior import before_data

__all__ = [
    "UNKNOWN",
    "Array",
    "Domain",
    "Formula",
    "Model",
    "Population",
    "Structure",
    "UnstatedCauses",
    "Values",
    "as_data",
    "as_observations",
    "before_data",
    "checks",
    "error_of",
    "failing_components",
    "known_population",
    "lifetimes",
    "log_weights",
    "quiet",
]
