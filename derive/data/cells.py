"""Many cells in one buffer, and their distinct values, with no Python object kept for each."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Generic, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Cell: TypeAlias = str | float  # a float only where a workbook stores a number
Mask: TypeAlias = NDArray[np.bool_]
Places: TypeAlias = NDArray[np.signedinteger]
Selection: TypeAlias = Mask | Places | slice
Value = TypeVar("Value", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)

END = "\0"  # follows each cell; neither decoded text nor XML can hold it
STORED_NUMBER = "\udcff"  # precedes a workbook's number, as a byte that UTF-8 never uses
_BATCH_CELLS, _BATCH_BYTES = 1 << 16, 1 << 20


def encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _decoded(raw: bytes) -> Cell:
    return float(raw[1:]) if raw.startswith(b"\xff") else raw.decode()


def spans(starts: Places, sizes: Places) -> Places:
    """The ranges that begin at `starts`, one after another."""
    places = np.repeat(starts - (np.cumsum(sizes, dtype=np.int32) - sizes), sizes)
    places += np.arange(len(places), dtype=np.int32)
    return places


@dataclass(frozen=True)
class Coded(Generic[Value]):
    """Row k holds `values[codes[k]]`. The values are distinct, in the order they first occur."""

    values: list[Value]
    codes: Places

    def __getitem__(self, place: int) -> Value:
        return self.values[int(self.codes[place])]

    def map(self, change: Callable[[Value], Other]) -> "Coded[Other]":
        known: defaultdict[Other, int] = defaultdict(count().__next__)
        codes = np.array([known[change(value)] for value in self.values], np.int32)
        is_merged = len(known) < len(self.values)
        return Coded(list(known), codes[self.codes] if is_merged else self.codes)

    def where(self, test: Callable[[Value], object]) -> Mask:
        return np.array([bool(test(value)) for value in self.values], np.bool_)[self.codes]

    def among(self, values: Collection[Value]) -> Mask:
        return self.where(values.__contains__)

    def present(self, rows: Mask) -> set[Value]:
        occurs = np.zeros(len(self.values), np.bool_)
        occurs[self.codes[rows]] = True
        return {self.values[code] for code in np.flatnonzero(occurs).tolist()}


@dataclass(frozen=True)
class Cells:
    """Cell k is the UTF-8 text `buffer[starts[k]:ends[k]]`. Selections share the buffer."""

    buffer: bytes
    starts: Places
    ends: Places

    @classmethod
    def unpacked(cls, buffer: bytes) -> Self:
        """From cells that are each followed by END."""
        data = np.frombuffer(buffer, np.uint8)
        bounds = [np.array([-1], np.int32)] + [
            np.flatnonzero(data[at : at + _BATCH_BYTES] == 0).astype(np.int32) + at
            for at in range(0, len(data), _BATCH_BYTES)
        ]
        ends = np.concatenate(bounds)
        return cls(buffer, ends[:-1] + 1, ends[1:])

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        return cls.unpacked(encoded(END.join([*texts, ""])))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, place: int) -> Cell:
        return _decoded(self.buffer[self.starts[place] : self.ends[place]])

    def __iter__(self) -> Iterator[Cell]:
        return map(self.__getitem__, range(len(self)))

    def take(self, selection: Selection) -> "Cells":
        return Cells(self.buffer, self.starts[selection], self.ends[selection])

    def only(self, kept: Mask) -> "Cells":
        """With the other cells made empty."""
        return Cells(self.buffer, self.starts, np.where(kept, self.ends, self.starts))

    def filled(self) -> Mask:
        return self.ends > self.starts

    def start_with(self, mark: str) -> Mask:
        return self._have(mark, self.starts)

    def end_with(self, mark: str) -> Mask:
        return self._have(mark, self.ends - 1)

    def _have(self, mark: str, places: Places) -> Mask:
        [byte] = encoded(mark)
        found: Mask = np.frombuffer(self.buffer, np.uint8)[places] == byte
        return found & self.filled()

    def equal(self, text: str) -> Mask:
        found: Mask = self.ends - self.starts == len(encoded(text))
        found[found.copy()] = self.take(found).distinct().among({text})
        return found

    def batches(self) -> Iterator["Cells"]:
        """Views of a bounded size, so that no step needs memory in proportion to the file."""
        for at in range(0, len(self), _BATCH_CELLS):
            batch = self.take(slice(at, at + _BATCH_CELLS))
            sizes = np.cumsum(batch.ends - batch.starts)
            cuts = np.searchsorted(sizes, range(_BATCH_BYTES, sizes[-1], _BATCH_BYTES)).tolist()
            for start, stop in pairwise(sorted({0, *cuts, len(batch)})):
                yield batch.take(slice(start, stop))

    def packed(self) -> Iterator[bytes]:
        """The text of each batch, with END between its cells."""
        data = np.frombuffer(self.buffer, np.uint8)
        for batch in self.batches():
            sizes = batch.ends - batch.starts + 1
            text = data[spans(batch.starts, sizes)]
            text[np.cumsum(sizes) - 1] = 0
            yield text[:-1].tobytes()

    def distinct(self, translation: bytes | None = None) -> Coded[Cell]:
        """`translation`, a table for `bytes.translate`, makes cells alike that differ."""
        known: defaultdict[bytes, int] = defaultdict(count().__next__)
        codes, at = np.empty(len(self), np.int32), 0
        for text in self.packed():
            cells = text.translate(translation).split(b"\0")
            codes[at : at + len(cells)] = np.fromiter(map(known.__getitem__, cells), np.int32)
            at += len(cells)
        return Coded(list(known), codes).map(_decoded)

    def all(self, test: Callable[[Cell], object]) -> bool:
        """Stops at the first batch with a cell that fails."""
        return all(test(_decoded(raw)) for text in self.packed() for raw in set(text.split(b"\0")))
