"""The errors that estimators raise. All are subclasses of ValueError."""


class EstimationError(ValueError):
    """No number can be given. The message says why."""


class InputError(EstimationError):
    """The data, a name or a setting is not valid."""


class ImproperPosteriorError(EstimationError):
    """The posterior, or the prior that an answer needs, does not integrate to a finite number."""


class InfiniteMomentError(EstimationError):
    """The answer needs an expectation that is infinite."""


class AccuracyError(EstimationError):
    """The answer exists, but could not be computed to the promised accuracy."""
