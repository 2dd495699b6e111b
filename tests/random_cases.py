"""Seeded random cases across the catalogue, and their errors against high precision."""

import importlib
from dataclasses import dataclass

import numpy as np
from direct import SETTINGS
from exact import MIXTURES, Exact, InfiniteError

from derive import generated

LOSSES = [
    *("squared", "quadratic", "weighted", "precautionary", "degroot", "k", "entropy"),
    *("general_entropy", "linex", "squared_log"),
]
_PLAIN = {"uniform": "", "jeffreys": ""}
_ONE, _TWO = {**_PLAIN, "gamma": "a b"}, {**_PLAIN, "gamma": "a1 b1 a2 b2"}
# For each model: its constants, and each prior's hyperparameters.
CATALOGUE = {
    "power": ("", {**_ONE, "double": "a b c"}),
    "power_mixture": ("", _TWO),
    "inverted_weibull_mixture": ("beta", {**_TWO, "inverse_levy": "b1 b2"}),
    "inverse_rayleigh_mixture": (
        "",
        {**_PLAIN, "gamma": "a1 a2 a3 b1 b2 b3 a b c", "exponential": "w1 w2 w3 a b c"},
    ),
    "general_failure_rate": ("theta", {"fgm": "lambda1 lambda2 rho"}),
    "exponential_mixture": ("", _TWO),
    "exponential": ("", _ONE),
    "rayleigh": ("", _ONE),
    "weibull": ("beta", _ONE),
    "rayleigh_mixture": ("", _TWO),
    "weibull_mixture": ("beta1 beta2", _TWO),
}
PAIRS = [(model, prior) for model, (_, priors) in CATALOGUE.items() for prior in priors]


def module_of(model):
    return importlib.import_module(f"derive.generated.{model}")


def settings_of(model, prior):
    constants, priors = CATALOGUE[model]
    return {name: SETTINGS[name] for name in f"{constants} {priors[prior]}".split()}


@dataclass
class Case:
    model: str
    prior: str
    settings: dict
    rows: list
    requests: list  # (parameter, loss, its constant or None)


def random_case(seed, most_survivors=300):
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    model, prior = PAIRS[seed % len(PAIRS)]
    constants, priors = CATALOGUE[model]
    settings = {name: spread(0.3, 4) for name in constants.split()}
    extreme = rng.random() < 0.4
    for name in priors[prior].split():
        settings[name] = spread(1e-3, 1e3) if extreme else spread(0.3, 5)
    if "rho" in settings:
        settings["rho"] = float(rng.choice([-1, 1, rng.uniform(-1, 1)]))
    if prior == "double":
        settings["c"] = float(rng.integers(0, 4))
    names, components = MIXTURES.get(model, (["a", "b"], [None]))
    unit = spread(1e-9, 1e9) if rng.random() < 0.5 else 1.0
    rows = []
    for cause in range(1, len(components) + 1):
        distinct = int(rng.choice([0, 1, 2, 5, 20], p=[0.08, 0.12, 0.15, 0.35, 0.3]))
        tied = rng.random() < 0.2
        most = (20 if model == "general_failure_rate" else 3000) if tied else 1.5
        width = spread(0.1, 3)
        rows += [[spread(np.exp(-width), 1), cause, int(spread(1, most))] for _ in range(distinct)]
    if unit != 1 and model.startswith("inver") and priors[prior]:
        most_survivors = 20  # a prior far from the data costs the oracle 60 digits a survivor
    survivors = int(spread(1, most_survivors)) * (rng.random() < 0.9 or not rows)
    rows += [[spread(1, 3), 0, survivors]] * bool(survivors)
    stretch = spread(1e-3, 30)
    for row in rows:
        row[0] = (row[0] / 3.01) ** stretch if model.startswith("power") else row[0] * unit
    requests = []
    for loss in rng.choice(LOSSES, 4, replace=False):
        c = {"general_entropy": spread(0.05, 3), "linex": spread(1e-3, 50)}.get(loss)
        requests.append(
            (str(rng.choice(names)), str(loss), c and c * float(rng.choice([1, 1, -1])))
        )
    return Case(model, prior, settings, rows, requests)


def _settled(case):
    """Raise the precision until two runs agree, since the alternating sums lose digits."""
    digits, previous = 150, None
    while True:
        exact, answers = Exact(case.model, case.rows, case.prior, case.settings, digits), []
        for request in case.requests:
            try:
                answers.append(exact.estimate(*request))
            except InfiniteError:
                answers.append(None)
            except (TypeError, ZeroDivisionError, OverflowError):  # no digit was left
                answers.append((np.nan, digits))
        if answers == previous:
            return answers
        digits, previous = digits * 2, answers


def outcomes(case):
    """For each request: "agreed" on a refusal, "declined", or the two relative errors."""
    module, found = module_of(case.model), []
    for (name, loss, c), wanted in zip(case.requests, _settled(case), strict=True):
        try:
            post = module.posterior(
                *zip(*case.rows, strict=True), prior=case.prior, **case.settings
            )
            got = post.estimate(name, loss, **({} if c is None else {"c": c}))
        except (generated.ImproperPosteriorError, generated.InfiniteMomentError):
            found.append("agreed" if wanted is None else (np.inf, np.inf))
        except generated.AccuracyError:
            found.append("agreed" if wanted is None else "declined")
        else:
            errors = np.abs(np.divide(got, wanted) - 1) if wanted else (np.inf, np.inf)
            found.append(tuple(errors))
    return found
