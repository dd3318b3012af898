"""Looking things up in a model's tables: see `models.series`. ``numbers`` has ``count`` of them."""

from kermack.solvers.stepping.rows import Lanes, Pointer, gather, minimum, spread, where


def table_row(numbers: Pointer, count: int, row: Lanes) -> Lanes:
    """The first number is that of row -1. Rows beyond either end have the number at that end."""
    index = spread(row) + 1.0
    return gather(numbers, where(index > 0.0, minimum(index, count - 1.0), 0.0))


def _interval(numbers: Pointer, count: int, x: Lanes) -> Lanes:
    """The index of the last knot at or before x, among all but the very last."""
    low, left = spread(0.0), count - 1
    while left > 1:
        half = left // 2
        low, left = where(gather(numbers, low + half) <= x, low + half, low), left - half
    return low


def table_position(numbers: Pointer, count: int, x: Lanes) -> Lanes:
    """Where x lies among rising knots: -1 at the first, 0 at the second, and linear between them."""
    index = _interval(numbers, count, spread(x))
    start, end = gather(numbers, index), gather(numbers, index + 1.0)
    # The first knot is far off, so the distance is taken from the second, where the digits matter.
    return where(index > 0.0, index - 1.0 + (x - start) / (end - start), (x - end) / (end - start))


def table_slope(numbers: Pointer, count: int, row: Lanes) -> Lanes:
    """Of `table_position`, where its floor is ``row``."""
    index = spread(row) + 1.0
    index = where(index > 0.0, minimum(index, count - 2.0), 0.0)
    return 1.0 / (gather(numbers, index + 1.0) - gather(numbers, index))
