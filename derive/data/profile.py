"""What a column's name and values are like, for proposing its role."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.data import names
from derive.data.column import Column, Floats
from derive.data.dates import is_date
from derive.data.vocabulary import FAILED_WORDS, MISSING, is_status_code, is_status_word

_SAMPLED_ROWS, _MOST_LEVELS = 2000, 12


@dataclass(frozen=True, eq=False)
class Profile:
    """A long column is judged by evenly spaced rows, the same in every column."""

    column: Column

    @property
    def key(self) -> str:
        return self.column.key

    @cached_property
    def name(self) -> str:
        return names.plain_name(self.column.title)

    @cached_property
    def timelike(self) -> names.Timelike:
        return names.timelike(self.column.title)

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.fullmatch(self.name))

    def mentions(self, pattern: re.Pattern[str]) -> bool:
        """Anywhere in the title but a legend, such as `(2 = left censored)`."""
        title = self.column.title
        return bool(pattern.search(self.name if "=" in title else names.full_name(title)))

    @cached_property
    def _step(self) -> int:
        # Odd, so that rows which alternate are both seen.
        return (len(self.column) // _SAMPLED_ROWS) | 1

    @cached_property
    def sampled(self) -> Column:
        return self.column if self._step == 1 else self.column.take(slice(None, None, self._step))

    @cached_property
    def numbers(self) -> Floats:
        """Of the sampled rows, with NaN where there is none."""
        return self.sampled.rough_numbers()

    @cached_property
    def finite(self) -> Floats:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def _filled(self) -> int:
        return int((~self.sampled.outlines.among(MISSING | {"*"})).sum())

    @cached_property
    def is_empty(self) -> bool:
        return not self.column.cells.filled().any()

    @cached_property
    def is_dates(self) -> bool:
        return 2 * int(self.sampled.outlines.where(is_date).sum()) >= max(self._filled, 1)

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * int((~np.isnan(self.numbers)).sum()) >= max(self._filled, 1)

    @cached_property
    def has_digits(self) -> bool:
        """Numbers, or such as `120 h` and `1:30`, which were meant as numbers."""
        is_led = self.sampled.outlines.where(lambda text: re.match(r"\W{0,2}\d", text))
        return self.is_numeric or (not self.is_dates and 2 * is_led.sum() >= max(self._filled, 1))

    @cached_property
    def is_whole(self) -> bool:
        values = self.finite
        return self.is_numeric and bool(((values >= 0) & (values == np.rint(values))).all())

    @cached_property
    def levels(self) -> frozenset[str]:
        """The different words in the whole column, a blank among them; none if they are many."""
        if len(self.sampled.distinct.values) > 4 * _MOST_LEVELS:
            return frozenset()
        words = self.column.words.values
        return frozenset(words if len(words) <= _MOST_LEVELS else ())

    @cached_property
    def is_codes(self) -> bool:
        """Only such as 0, 1, yes and failed."""
        filled = self.levels - MISSING
        return bool(filled) and all(is_status_code(code) or code in ("-1", "3") for code in filled)

    @cached_property
    def is_binary(self) -> bool:
        return self.is_numeric and bool(self.levels) and self.levels - MISSING <= {"0", "1"}

    @cached_property
    def tells_status(self) -> bool:
        """Whether its words say what became of the units, whatever its name."""
        filled = self.levels - MISSING
        if not (filled and all(map(is_status_word, filled))):
            return False
        is_spelt = any(len(code) > 2 for code in filled & FAILED_WORDS)
        return is_spelt or filled == {"f", "s"} or {"left", "right", "interval"} <= filled

    @cached_property
    def is_identifier(self) -> bool:
        if self.is_called(names.IDENTIFIER) and not self.is_codes:
            return True
        values = self.numbers
        if len(values) < 3 or not (self.is_whole and np.isfinite(values).all()):
            return False
        if (np.diff(values) == self._step).all():
            return bool(values[0] <= 1 or len(values) > 5)
        is_dense = np.ptp(values) < len(self.column) and len(values) > 7
        return bool(is_dense and len(np.unique(values)) == len(values))

    @property
    def is_condition(self) -> bool:
        """Whether its name is that of a group or a covariate."""
        return self.mentions(names.CONDITION) and self.timelike < names.Timelike.LIKELY

    @property
    def is_measure(self) -> bool:
        """Whether its values alone allow it to be a time."""
        return self.is_numeric and not (self.is_codes or self.is_identifier)

    def share_not_above(self, other: "Profile") -> float:
        """Among the rows in which both have a number; 0 if there are none."""
        has_both = ~np.isnan(self.numbers) & ~np.isnan(other.numbers)
        return float((self.numbers <= other.numbers).sum() / max(has_both.sum(), 1))

    def parts_rows_like(self, other: "Profile") -> bool:
        has_levels = bool(self.levels and other.levels)
        return has_levels and np.array_equal(self.column.words.codes, other.column.words.codes)
