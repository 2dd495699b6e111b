"""Our speed beside the peers', and at scale, in one run. Needs the `benchmark` extra."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import flint
import mpmath
import numpy as np
import nutpie
import pymc
from printed_sum import Columns, means_and_variances

import derive
from derive import generated
from derive.generated import general_failure_rate, inverse_rayleigh_mixture, power_mixture

POWER = {"alpha1": 0.5, "alpha2": 0.9, "p": 0.4}
RAYLEIGH = {"theta1": 0.25, "theta2": 0.5, "theta3": 0.75, "p1": 0.2, "p2": 0.5}
Task = Callable[[], Any]


def best_times(tasks: dict[str, Task], rounds: int) -> dict[str, float]:
    """The tasks take turns, so that a busy spell of the machine hits them all."""
    best = dict.fromkeys(tasks, np.inf)
    for _ in range(rounds):
        for name, task in tasks.items():
            until = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < until:
                task()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def type_ii(module: ModuleType, sets: int, units: int, values: dict[str, float]) -> Columns:
    """The last 20 % are censored."""
    times, causes = module.simulate((sets, units), 1, **values)
    first = np.argsort(times, axis=1)[:, : units * 4 // 5]
    times, causes = (np.take_along_axis(column, first, 1) for column in (times, causes))
    counts = np.c_[np.ones(first.shape), np.full(sets, units // 5)]
    return np.c_[times, times[:, -1]], np.c_[causes, np.zeros(sets)], counts


def ours(call: Callable[..., Any], data: Any, **settings: Any) -> Any:
    """Under the squared loss the estimate is the mean, and its risk the variance."""
    posterior = call(*data, **settings)
    return np.array([posterior.estimate(name) for name in posterior.parameters])


def sampler(data: Columns) -> Task:
    times, cause, count = data
    with pymc.Model() as model:
        alphas = [pymc.HalfFlat(name, initval=1.0) for name in ("alpha1", "alpha2")]
        p = pymc.Uniform("p")
        survival, log_likelihood = 1.0, 0.0
        for number, (weight, alpha) in enumerate(zip((p, 1 - p), alphas, strict=True), 1):
            logs = np.log(times[cause == number])
            log_likelihood += len(logs) * pymc.math.log(weight * alpha) + (alpha - 1) * logs.sum()
            survival -= weight * times[-1] ** alpha
        pymc.Potential("data", log_likelihood + count[-1] * pymc.math.log(survival))
    compiled = nutpie.compile_pymc_model(model)

    def run() -> Any:
        trace = nutpie.sample(compiled, draws=1000, chains=4, cores=1, seed=1, progress_bar=False)
        draws = [trace.posterior[name].values for name in POWER]
        return np.array([[values.mean(), values.var()] for values in draws])

    return run


def against_peers() -> None:
    many = type_ii(power_mixture, 5000, 200, POWER)
    one = (many[0][0], many[1][0], many[2][0])
    with mpmath.workdps(120):
        exact = means_and_variances(one, mpmath.mpf, mpmath.gamma)
    # The least multiple of 64 bits at which the alternating sum is good to 1e-10.
    in_flint = partial(means_and_variances, one, flint.arb, flint.arb.gamma)
    flint.ctx.prec = 64
    while not np.abs(in_flint() / exact - 1).max() < 1e-10:
        flint.ctx.prec += 64
    mpmath.mp.prec = flint.ctx.prec
    tasks: dict[str, Task] = {
        "one data set": partial(ours, power_mixture.posterior, one, prior="uniform"),
        "batch": lambda: ours(power_mixture.batch, many, prior="uniform")[..., 0],
        "nutpie": sampler(one),
        "python-flint": in_flint,
        "mpmath": partial(means_and_variances, one, mpmath.mpf, mpmath.gamma),
    }
    seconds = best_times(tasks, 7)
    seconds["batch"] /= 5000
    print(f"{'':14}{'ms':>10}{'error':>10}{'x nutpie':>10}{'x flint':>10}  ({mpmath.mp.prec} bits)")
    for name, task in tasks.items():
        ratios = "".join(f"{seconds[p] / seconds[name]:10.1f}" for p in ("nutpie", "python-flint"))
        print(
            f"{name:14}{seconds[name] * 1e3:10.3f}{np.abs(task() / exact - 1).max():10.0e}{ratios}"
        )


def at_scale() -> None:
    for module, values in ((power_mixture, POWER), (inverse_rayleigh_mixture, RAYLEIGH)):
        tasks: dict[str, Task] = {}
        for name, units in (("small", 100_000), ("large", 1_000_000)):
            data = [column[0] for column in type_ii(module, 1, units, values)]
            tasks[name] = partial(ours, module.posterior, data, prior="uniform")
        seconds = best_times(tasks, 3)
        tracemalloc.start()
        tasks["large"]()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        growth = seconds["large"] / seconds["small"]
        print(
            f"1,000,000 units, {len(values) // 2 + 1} components: {seconds['large']:.2f} s, "
            f"{peak:.0f} MB allocated, {growth:.1f} times the time of 100,000"
        )
    times, _ = general_failure_rate.simulate(10_000, 1, a=2, b=2, theta=1.5)
    settings = {"theta": 1.5, "lambda1": 0.1, "lambda2": 0.2, "rho": 0.5}
    hazard = partial(ours, general_failure_rate.posterior, [times], **settings)
    print(f"failure-rate model, 10,000 failures: {best_times({'': hazard}, 3)['']:.2f} s")


def tables_and_import() -> None:
    tables = best_times({"": lambda: derive.audit_tables("bhavsar2020")}, 1)[""]
    print(f"bhavsar2020's tables, {os.cpu_count()} cores: {tables:.1f} s")
    imports = {"ours": "pack.power_mixture", "base": "numpy, scipy.special"}
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(generated.__path__[0], f"{folder}/pack", ignore=ignored)
        run = partial(subprocess.run, cwd=folder, check=True)
        tasks: dict[str, Task] = {
            name: partial(run, [sys.executable, "-B", "-c", f"import {what}"])
            for name, what in imports.items()
        }
        for state in ("without bytecode", "with bytecode, as installed"):
            seconds = best_times(tasks, 15)
            print(f"import {state}: {seconds['ours'] / seconds['base']:.2f} times NumPy and SciPy")
            compileall.compile_dir(folder, quiet=1)


if __name__ == "__main__":
    against_peers()
    at_scale()
    tables_and_import()
