"""What any container holds: groups of named arrays, with their attributes."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..curves import curve_named
from ..tables import time_units
from ..tables.cells import as_cell, clean
from ..tables.header import HINTS
from ..tables.headings import read_heading
from ..tables.sweep_axis import describes_sweep

NAMES, UNITS = ("name", "longname", "label", "standardname"), ("units", "unit")
_QUBIT = re.compile(r'"[^"]+"|[A-Za-z]{0,2}\d{1,3}')


def key_of(name: object) -> str:
    """The name of an attribute as it is matched, whatever its case, spaces and underscores."""
    return "".join(filter(str.isalnum, str(name))).lower()


@dataclass(frozen=True)
class Array:
    """An array that is read only once it is known to be needed, and small enough.

    Attributes:
        name: What the container calls it.
        shape: Its shape.
        dtype: The type of its entries.
        read: Gives its values, with NaN where there is none.
        axes: The name of each axis, if the container has them.
        attributes: Such as its ``units``.
        heading: Its title in the table, if that has been settled.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]
    axes: tuple[str, ...] | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    heading: str = ""

    @classmethod
    def of(cls, name: str, values: Any, axes: tuple[str, ...] | None = None) -> "Array":
        """One whose values are at hand."""
        array = np.asarray(values)
        return cls(name, array.shape, array.dtype, lambda: array, axes)

    @property
    def size(self) -> int:
        """How many entries it has."""
        return math.prod(self.shape)

    def attribute(self, key: str) -> Any:
        """The attribute that matches a key, or None."""
        return next((value for name, value in self.attributes.items() if key_of(name) == key), None)

    def _texts(self, keys: Sequence[str]) -> list[str]:
        values = (np.ravel(self.attribute(key)) for key in keys)
        return [text for each in values if each.size == 1 and (text := clean(as_cell(each[0])))]

    @cached_property
    def names(self) -> list[str]:
        """Its name, and any that its attributes give it."""
        return [self.name, *self._texts(NAMES)]

    @cached_property
    def unit(self) -> str:
        """The unit that its attributes give, or empty text."""
        units = self._texts(UNITS)
        if any(read_heading(each).role == "time" for each in self.names):
            keys = (key for key in self.attributes if read_heading(str(key)).role == "unit")
            units += self._texts([*map(key_of, keys)])
            units += [read_heading(each).unit for each in self._texts(NAMES)]
        return next((each for each in units if not time_units.is_placeholder(each)), "")

    @property
    def title(self) -> str:
        """Its heading in the table. One such as ``x0`` gives way to a name that says more."""
        if self.heading:
            return self.heading
        name = next(
            (each for each in self.names if read_heading(each).role not in HINTS), self.name
        )
        unit = self.unit
        heading = read_heading(name)
        if heading.unit and unit and time_units.size(heading.unit) != time_units.size(unit):
            raise ValueError(f"the unit of {name!r} is {unit!r} in its attributes: mend one")
        needs_unit = heading.role in ("time", "dt") or describes_sweep(name) or unit == "%"
        return f"{name} ({unit})" if unit and needs_unit and not heading.unit else name


@dataclass(frozen=True)
class Group:
    """Arrays that belong together. Its attributes hold for every row."""

    arrays: Sequence[Array]
    attributes: Mapping[str, Any] = field(default_factory=dict)


def by_field(arrays: Iterable[Array]) -> Iterator[Array]:
    """An array of records is an array for each field."""

    def part(array: Array, name: str) -> Array:
        kind = array.dtype[name]
        axes = None if kind.shape else array.axes
        return Array(name, array.shape + kind.shape, kind.base, lambda: array.read()[name], axes)

    for array in arrays:
        yield from (part(array, n) for n in array.dtype.names) if array.dtype.names else [array]


def of_records(records: Array, others: Sequence[Array], attributes: Mapping[str, Any]) -> Group:
    """The group of one array of records. A curve may be called after its qubit."""
    roles = {read_heading(name).role for name in records.dtype.names or ()}
    is_qubit = _QUBIT.fullmatch(records.name) and not curve_named(records.name)
    named = {"qubit": clean(records.name)} if is_qubit and not roles & {"prep", "meas"} else {}
    return Group([records, *others], {**named, **attributes, **records.attributes})
