"""The alternating double sum of Bhavsar and Patel (2020), in any arithmetic.

It gives the moments of power_mixture under the uniform prior, for a Type-II sample.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
Orders = tuple[int, int, int]


def moments(
    data: Columns, orders: Sequence[Orders], number: Callable[[Any], Any], gamma: Callable[..., Any]
) -> list[Any]:
    """E[alpha1^a alpha2^b p^c] for each (a, b, c). Factors of one index are tabulated."""
    time, cause, count = data
    r1, r2, left = (int(count[cause == k].sum()) for k in (1, 2, 0))
    s1, s2, span = (number(-float(np.log(time[cause == k]).sum())) for k in (1, 2, 0))
    shares = range(left + 1)

    def integrals(shape: int, rate: Any, power: int) -> list[Any]:
        constant = gamma(number(shape))
        return [constant / (rate + j * span) ** shape * gamma(number(power + j)) for j in shares]

    def total(a: int, b: int, c: int) -> Any:
        first, second = integrals(r1 + a + 1, s1, r1 + c + 1), integrals(r2 + b + 1, s2, r2 + 1)
        return sum(
            (-1) ** k
            * math.comb(left, k)
            / gamma(number(r1 + r2 + c + k + 2))
            * sum(math.comb(k, j) * first[k - j] * second[j] for j in range(k + 1))
            for k in shares
        )

    whole = total(0, 0, 0)
    return [total(*order) / whole for order in orders]


def means_and_variances(
    data: Columns, number: Callable[[Any], Any], gamma: Callable[..., Any]
) -> NDArray[np.float64]:
    orders = [(k * (i == 0), k * (i == 1), k * (i == 2)) for i in range(3) for k in (1, 2)]
    found = moments(data, orders, number, gamma)
    pairs = zip(found[::2], found[1::2], strict=True)
    return np.array([[float(mean), float(square - mean**2)] for mean, square in pairs])
