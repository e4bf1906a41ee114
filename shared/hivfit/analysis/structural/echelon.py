"""Gauss-Jordan elimination on balls, a row at a time."""

from collections.abc import Iterable, Sequence

from hivfit.analysis.structural.series import Ball, ball, nonzero


class Echelon:
    """The reduced row echelon form of the rows added so far.

    An entry counts as zero if its ball holds zero. No threshold is involved, so the scale of a
    row or a column does not matter.
    """

    def __init__(self, width: int, rows: Iterable[Sequence[Ball]] = ()) -> None:
        self.width = width
        """Entries beyond this are carried along, as right-hand sides."""
        self.rows: dict[int, list[Ball]] = {}
        """By the column of their pivot."""
        self.accuracy = 2**62
        """Correct bits in the least accurate pivot."""
        for row in rows:
            self.add(row)

    @property
    def rank(self) -> int:
        return len(self.rows)

    def add(self, entries: Sequence[Ball]) -> None:
        row = list(entries)
        for column, basis in self.rows.items():
            row = _cleared(row, basis, column)
        pivot = next((column for column in range(self.width) if nonzero(row[column])), None)
        if pivot is None:
            return
        self.accuracy = min(self.accuracy, row[pivot].rel_accuracy_bits())
        row = [entry / row[pivot] if nonzero(entry) else ball(0) for entry in row]
        row[pivot] = ball(1)
        self.rows = {column: _cleared(basis, row, pivot) for column, basis in self.rows.items()}
        self.rows[pivot] = row

    def determined(self) -> set[int]:
        """The columns whose unit vector is in the row space."""
        return {pivot for pivot, row in self.rows.items() if sum(map(nonzero, row)) == 1}

    def kernel(self) -> list[list[Ball]]:
        return [
            [
                -self.rows[column][free] if column in self.rows else ball(int(column == free))
                for column in range(self.width)
            ]
            for free in range(self.width)
            if free not in self.rows
        ]


def _cleared(row: list[Ball], basis: Sequence[Ball], column: int) -> list[Ball]:
    factor = row[column]
    if factor.is_zero():
        return row
    result = [entry - factor * other for entry, other in zip(row, basis, strict=True)]
    result[column] = ball(0)
    return result
