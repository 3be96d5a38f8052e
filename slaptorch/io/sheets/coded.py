"""Dictionary encoding, so that a column of millions of cells is parsed once for each spelling."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, count
from typing import Generic, TypeVar

import numpy as np

from slaptorch.runtime import Bools, Floats, Ints

T = TypeVar("T")
U = TypeVar("U")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Coded(Generic[T]):
    """A column whose row i holds `values[codes[i]]`. A value may be listed more than once."""

    values: Sequence[T]
    codes: Ints  # [rows]

    @staticmethod
    def of(cells: Iterable[Key]) -> "Coded[Key]":
        """With each value listed once, in the order of its first row."""
        index: dict[Key, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, cells), np.int32)
        return Coded(list(index), codes)

    @staticmethod
    def repeat(value: U, rows: int) -> "Coded[U]":
        """One value in every row."""
        return Coded([value][:rows], np.zeros(rows, np.int32))

    @staticmethod
    def joined(parts: Sequence["Coded[U]"]) -> "Coded[U]":
        """The rows of `parts`, one after another."""
        offsets = accumulate((len(part.values) for part in parts), initial=0)
        codes = [part.codes + offset for part, offset in zip(parts, offsets, strict=False)]
        return Coded([value for part in parts for value in part.values], np.concatenate(codes))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> T:
        return self.values[self.codes[row]]

    def tolist(self) -> list[T]:
        """Each row's value."""
        return [self.values[code] for code in self.codes.tolist()]

    def map(self, function: Callable[[T], U]) -> "Coded[U]":
        """`function` of each row's value."""
        return Coded(list(map(function, self.values)), self.codes)

    def mask(self, test: Callable[[T], object]) -> Bools:
        """[rows] whether each row's value passes `test`."""
        return np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))[self.codes]

    def floats(self) -> Floats:
        """[rows] a column of numbers, with NaN for `None`."""
        return np.array(self.values, np.float64)[self.codes]

    def take(self, rows: Ints | Bools) -> "Coded[T]":
        """Some of the rows, without the values that only others hold."""
        codes = self.codes[rows]
        if len(codes) < len(self.values):  # Then sorting the rows is cheaper than counting every value.
            used, codes = np.unique(codes, return_inverse=True)
        else:
            held = np.bincount(codes, minlength=len(self.values)) > 0
            used = np.flatnonzero(held)
            codes = (np.cumsum(held, dtype=np.int32) - 1)[codes]
        return Coded([self.values[code] for code in used.tolist()], codes)

    def first_rows(self) -> Ints:
        """[values] the first row with each code; the number of rows if there is none."""
        first = np.full(len(self.values), len(self))
        np.minimum.at(first, self.codes, np.arange(len(self)))
        return first

    def distinct(self) -> "Coded[T]":
        """As `of` would encode it, so that rows have equal codes exactly if they have equal values."""
        first = self.first_rows()
        used = np.argsort(first)[: np.count_nonzero(first < len(self))]
        merged = Coded.of(self.values[code] for code in used.tolist())
        recoded = np.zeros(len(self.values), np.int32)
        recoded[used] = merged.codes
        return Coded(merged.values, recoded[self.codes])
