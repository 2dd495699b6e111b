"""The distribution of the survivors among the components.

An allocation (j_1, ..., j_K) with sum m has weight exp(sum of f_k(j_k)). Every sum over
allocations is therefore a convolution of positive sequences.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics import Array, chunks, log_sum

DEPTH = 200.0  # shares whose log weight is this far below the best allocation's are left out


class Sequence(NamedTuple):
    """Logarithms of the terms from `start` on."""

    start: int
    logs: Array

    @property
    def stop(self) -> int:
        return self.start + len(self.logs)

    @property
    def shares(self) -> Array:
        return np.arange(self.start, self.stop)


def _pieces(logs: Array) -> Iterator[tuple[int, float, Array]]:
    """Stretches that each fit the range of floating point: start, log scale, scaled values."""
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(logs)))])
    starts = np.unique(travelled // 300, return_index=True)[1]
    for start, piece in zip(starts, np.split(logs, starts[1:]), strict=True):
        yield start, piece.max(), np.exp(piece - piece.max())


def convolve(first: Sequence, second: Sequence, start: int, stop: int) -> Sequence:
    """The convolution within [start, stop), with each term right to a relative rounding error."""
    base = first.start + second.start
    start, stop = max(start, base), min(stop, first.stop + second.stop - 1)
    if stop - start == 1:
        partner = start - first.shares - second.start
        valid = (partner >= 0) & (partner < len(second.logs))
        return Sequence(start, log_sum(first.logs[valid] + second.logs[partner[valid]])[None])
    # A common slope passes through a convolution; taking it out leaves fewer pieces.
    slope = (first.logs[-1] - first.logs[0]) / max(len(first.logs) - 1, 1)
    level = [sequence.logs - slope * np.arange(len(sequence.logs)) for sequence in (first, second)]
    logs = np.full(len(level[0]) + len(level[1]) - 1, -np.inf)
    others = list(_pieces(level[1]))
    for offset, scale, piece in _pieces(level[0]):
        for other_offset, other_scale, other in others:
            part = slice(offset + other_offset, offset + other_offset + len(piece) + len(other) - 1)
            if part.start < stop - base and part.stop > start - base:
                product = np.log(np.convolve(piece, other)) + (scale + other_scale)
                logs[part] = np.logaddexp(logs[part], product)
    return Sequence(start, (logs + slope * np.arange(len(logs)))[start - base : stop - base])


def _partial_sums(sequences: list[Sequence], start: int, stop: int) -> list[Sequence]:
    """Convolutions of the first 1, 2, ... sequences, wherever the total can be in [start, stop)."""
    sums = [sequences[0]]
    for number, sequence in enumerate(sequences[1:], 2):
        least = sum(later.start for later in sequences[number:])
        most = sum(later.stop - 1 for later in sequences[number:])
        sums.append(convolve(sums[-1], sequence, start - most, stop - least))
    return sums


class Allocation:
    def __init__(self, sequences: list[Sequence], total: int) -> None:
        self.sequences, self.total = sequences, total
        self.log_shares = [self._log_share(number) for number in range(len(sequences))]
        self.log_total = float(log_sum(self.log_shares[0]))
        self.log_shares = [logs - log_sum(logs) for logs in self.log_shares]

    def _log_share(self, number: int) -> Array:
        own = self.sequences[number]
        others = self.sequences[:number] + self.sequences[number + 1 :]
        if not others:
            return own.logs
        start, stop = self.total - own.stop + 1, self.total - own.start + 1
        rest = _partial_sums(others, start, stop)[-1]
        logs: Array = own.logs + rest.logs[start - rest.start : stop - rest.start][::-1]
        return logs

    @cached_property
    def _sums(self) -> list[Sequence]:
        return _partial_sums(self.sequences, self.total, self.total + 1)

    def _split(self, number: int, sums: Array) -> tuple[Array, Array]:
        """Given the first shares' sums: the chance of each last share, and the row of the rest."""
        earlier, own, both = self._sums[number - 1], self.sequences[number], self._sums[number]
        rows = sums[:, None] - own.shares - earlier.start
        valid = (rows >= 0) & (rows < len(earlier.logs))
        rows = np.where(valid, rows, 0)
        logs = earlier.logs[rows] + own.logs - both.logs[sums - both.start, None]
        chances = np.exp(np.where(valid, logs, -np.inf))
        return chances / chances.sum(axis=1, keepdims=True), rows

    def expect(self, tables: list[Array], add_counts: bool = False) -> Array:
        """The mean of the product of one row from each table, the row of that component's share.

        With `add_counts` the rows are distributions of counts, and their convolution is taken.
        """
        running, width = tables[0], tables[0].shape[1]
        for number, table in enumerate(tables[1:], 1):
            sums = self._sums[number].shares
            combined = np.zeros((len(sums), width))
            for part in chunks(len(sums), len(table)):
                chances, rows = self._split(number, sums[part])
                for column in range(width):
                    weighted = chances * running[rows, column]
                    if add_counts:
                        combined[part, column:] += weighted @ table[:, : width - column]
                    else:
                        combined[part, column] = weighted @ table[:, column]
            running = combined
        result: Array = running[0]
        return result

    def expect_product(self, factors: dict[int, Array]) -> float:
        """The mean of a product of functions of one or two components' shares."""
        if len(factors) == 1:
            [(number, values)] = factors.items()
            return float(np.exp(self.log_shares[number]) @ values)
        # Raised above zero, they pass through the convolution, which is far quicker than `expect`.
        lifts = {k: np.ptp(values) * 1e-3 - values.min() for k, values in factors.items()}
        first, second = (self.expect_product({k: values}) for k, values in factors.items())
        if any(np.ptp(values) == 0 for values in factors.values()):
            return first * second
        raised = {k: values + lifts[k] for k, values in factors.items()}
        means = {k: self.expect_product({k: values}) for k, values in raised.items()}
        plain = [Sequence(own.start, own.logs - own.logs.max()) for own in self.sequences]
        tilted = [
            Sequence(own.start, own.logs + np.log(raised[k] / means[k])) if k in raised else own
            for k, own in enumerate(plain)
        ]
        with_, without = (
            _partial_sums(own, self.total, self.total + 1)[-1].logs[0] for own in (tilted, plain)
        )
        return float(first * second + np.prod([*means.values()]) * np.expm1(with_ - without))

    def expect_one_marked(self, plain: list[Array], marked: list[Array]) -> Array:
        """The sum over k of `expect` with table k marked, in one pass by the product rule."""
        none, one = plain[0], marked[0]
        for number in range(1, len(plain)):
            sums = self._sums[number].shares
            new_none, new_one = np.zeros((2, len(sums), none.shape[1]))
            used = np.flatnonzero(plain[number].any(axis=1))
            own_plain, own_marked = plain[number][used], marked[number][used]
            for part in chunks(len(sums), len(used) * none.shape[1], 1 << 16):
                chances, rows = (a[:, used] for a in self._split(number, sums[part]))
                chances, before = chances[:, None], none[rows]
                new_none[part] = (chances @ (before * own_plain))[:, 0]
                new_one[part] = (chances @ (before * own_marked + one[rows] * own_plain))[:, 0]
            none, one = new_none, new_one
        result: Array = one[0]
        return result

    @property
    def work(self) -> int:
        """The number of terms in one column of `expect`."""
        pairs = zip(self._sums[1:], self.sequences[1:], strict=True)
        return sum(len(sums.logs) * len(own.logs) for sums, own in pairs)

    def draw(self, size: int, rng: np.random.Generator) -> list[Array]:
        """Each component's share in `size` allocations, as a row of its sequence."""
        left, rows = np.full(size, self.total), []
        for number in range(len(self.sequences) - 1, 0, -1):
            order = np.argsort(left, kind="stable")
            sums, starts = np.unique(left[order], return_index=True)
            row = np.empty(size, int)
            for total, members in zip(sums, np.split(order, starts[1:]), strict=True):
                chances = self._split(number, total[None])[0][0]
                row[members] = rng.choice(len(chances), len(members), p=chances)
            left = left - row - self.sequences[number].start
            rows.append(row)
        return [left - self.sequences[0].start, *rows[::-1]]
