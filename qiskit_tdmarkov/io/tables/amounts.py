"""Counts from the numbers that stand for them: counts, probabilities or expectation values."""

from dataclasses import dataclass, field

import numpy as np

from .cells import clean
from .columns import Column, RowError
from .numerals import NUMBER, RAW_COUNTS, Numerals, is_grouped

# Rounding a probability to a step q adds the variance q²/12. That is compared with the shot noise
# of a probability of 5%: beyond the first share of it there is a note, beyond the second an error.
_SHOT_VARIANCE, _NOTABLE_ROUNDING, _FATAL_ROUNDING = 0.05, 0.05, 1.0
# Fewer distinct values than this may all be round by chance.
_TELLING_VALUES = 12
_SINGLE_PRECISION = 3e-7
NEEDS_SHOTS = "add a column shots, or pass shots to load"


def read_shots(column: Column, numerals: Numerals) -> np.ndarray:
    """The shots of each row. Nobody takes 2.000 or 4.096 shots, so such marks group thousands."""
    for mark, other in (".,", ",."):
        grouped = [clean(cell) for cell in column.values if is_grouped(cell, mark)]
        if any(cell[1] == mark or not cell.endswith("000") for cell in grouped):
            numerals = Numerals(other)
    return column.map(lambda cell: numerals.count(cell, "shots")).array()


@dataclass
class Amounts:
    """The reader of the columns that hold the results.

    Attributes:
        numerals: How the table writes numbers.
        shots: The shots of each row, if they are known.
        notes: What reading has found worth saying.
        are_rounded: Whether the counts were rebuilt from fractions, and may be a little off.
    """

    numerals: Numerals
    shots: np.ndarray | None
    notes: list[str] = field(default_factory=list)
    are_rounded: bool = False

    def read(self, columns: list[Column]) -> np.ndarray:
        """The counts in some columns of one kind, with shape (rows, columns)."""
        cells = [cell for column in columns for cell in column.values]
        if columns[0].heading.role.startswith("count") and not _are_fractions(cells):
            most = None if self.shots is None else self.shots.max()
            numerals = self.numerals.for_counts(cells, most)
            return np.column_stack([column.map(numerals.count).array() for column in columns])
        return np.column_stack([self._from_fractions(column) for column in columns])

    def _from_fractions(self, column: Column) -> np.ndarray:
        """Counts from probabilities, or those of outcome 0 from expectation values."""
        is_mean = column.heading.role == "expectation"
        name = "expectation" if is_mean else "probability"
        if self.shots is None:
            raise ValueError(
                f"the column {column.title!r} holds {name} values, whose noise is unknown without "
                f"the shots: {NEEDS_SHOTS}"
            )

        def read(cell: str) -> tuple[float, float]:
            scale = 0.01 if "%" in cell + column.heading.unit else 1.0
            number = clean(cell).removesuffix("%") if "%" in cell else cell
            numerals = Numerals("," if "," in number else ".")  # There are no thousands here.
            value, step = numerals.read(number, name), numerals.last_place(number, name)
            if not -is_mean - _SINGLE_PRECISION <= value * scale <= 1 + _SINGLE_PRECISION:
                span = "-1 to 1" if is_mean else "0 to 1, or have a % sign"
                raise ValueError(f"{name} must be from {span}, got {cell!r}. {RAW_COUNTS}")
            return (
                ((1 + value * scale) / 2, step * scale / 2)
                if is_mean
                else (value * scale, step * scale)
            )

        read_column = column.map(read)
        chances, steps = read_column.array().T
        counts = chances * self.shots
        slack = self.shots * (steps / 2 + _SINGLE_PRECISION)
        if (wrong := np.flatnonzero(np.abs(counts - counts.round()) > slack)).size:
            row = wrong[0]
            raise RowError(
                column.lines[row],
                f"{name} {column.at(wrong)[0]!r} is no whole number of its {self.shots[row]} "
                f"shots: are the shots right? {RAW_COUNTS}",
            )
        if len(read_column.values) >= _TELLING_VALUES:
            self._judge_rounding(column.title, steps.min(), self.shots.max())
        self.are_rounded = True
        return counts.round().clip(0, self.shots).astype(np.int64)

    def _judge_rounding(self, title: str, step: float, shots: int) -> None:
        share = step**2 / 12 / (_SHOT_VARIANCE / shots) if step * shots > 1.001 else 0
        cause = f"column {title!r} has too few digits for {shots} shots"
        if share > _FATAL_ROUNDING:
            raise ValueError(f"the {cause}, so rounding would pass for signal: give the counts")
        if share > _NOTABLE_ROUNDING:
            self.notes.append(f"The {cause}, so rounding adds to the noise.")


def _are_fractions(cells: list[str]) -> bool:
    """Whether a column that is headed like counts holds only numbers from 0 to 1."""
    values = []
    for cell in cells:
        text = clean(cell).replace(",", ".")
        if not NUMBER.fullmatch(text) or not 0 <= float(text) <= 1:
            return False
        values.append(float(text))
    return any(0.001 < value < 0.999 for value in values)
