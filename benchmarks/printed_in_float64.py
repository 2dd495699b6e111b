"""Does rounding explain the odd cell of Bhavsar and Patel's (2020) Table 2?

It is p under the precautionary loss and the uniform prior, at n = 60 with 12 censored. The paper
prints a mean estimate of 0.4281 and a mean risk of 0.0344.
"""

import math

import mpmath
import numpy as np
from printed_sum import moments

from derive.generated import power_mixture, type_ii

REPLICATIONS = 5000


def main() -> None:
    times, causes = power_mixture.simulate((REPLICATIONS, 60), 1, alpha1=0.5, alpha2=0.9, p=0.4)
    found: dict[str, list[tuple[float, float]]] = {"float64": [], "40 digits": []}
    mpmath.mp.dps = 40
    for time, cause in zip(times, causes, strict=True):
        first = np.argsort(time)[:48]
        data = type_ii(time[first], 60, cause[first])
        for name, number, gamma in (
            ("float64", float, math.gamma),
            ("40 digits", mpmath.mpf, mpmath.gamma),
        ):
            try:
                mean, square = map(float, moments(data, [(0, 0, 1), (0, 0, 2)], number, gamma))
                found[name].append((math.sqrt(square), 2 * (math.sqrt(square) - mean)))
            except (ValueError, ZeroDivisionError):
                found[name].append((np.nan, np.nan))
    rounded, exact = (np.array(pairs) for pairs in found.values())
    for name, pairs in zip(found, (rounded, exact), strict=True):
        estimate, risk = np.nanmean(pairs, axis=0)
        lost = np.isnan(pairs[:, 0]).sum()
        print(f"{name}: estimate {estimate:.4f}, risk {risk:.4f}; {lost} samples gave no number")
    spoilt = ~(np.abs(rounded[:, 1] / exact[:, 1] - 1) < 0.1)
    print(f"float64 misses the risk by over 10 % in {spoilt.sum()} of {REPLICATIONS} samples")
    print(f"its risks run from {np.nanmin(rounded[:, 1]):.3g} to {np.nanmax(rounded[:, 1]):.3g}")


if __name__ == "__main__":
    main()
