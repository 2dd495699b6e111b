"""`weibull` with no shape given stands for the model that estimates it."""

from collections.abc import Mapping

from derive import catalog
from derive.codegen.loader import Estimators, estimators

KNOWN_SHAPE, SHAPE, UNKNOWN_SHAPE = "weibull", "beta", "weibull_2p"


def lacks_its_shape(model: catalog.Source, settings: Mapping[str, float]) -> bool:
    return model == KNOWN_SHAPE and SHAPE not in settings


def meant_model(model: catalog.Source, settings: Mapping[str, float]) -> Estimators:
    return estimators(UNKNOWN_SHAPE if lacks_its_shape(model, settings) else model)
