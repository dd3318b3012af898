"""The Jacobian J, and complex systems (λ − hJ) x = b, stored by the tables of `sparsity`.

Rows are not exchanged, so all lanes do the same work, a state's scale does not matter, and nothing leaks into one that
rests at zero. Where that loses digits, Newton's method fails to converge, and the step is shortened until λ prevails.
A complex number takes two rows, and vectors are in the order of RANKS.
"""

from kermack.solvers.compiled import layout as at
from kermack.solvers.methods.stages import Work, evaluate
from kermack.solvers.stepping.rows import Lanes, Pointer, any_lane, call, load, rows_from, spread, store, where
from kermack.solvers.stepping.workspace import block, flagged, interrupted, switch_rows, update
from kermack.solvers.translation.lanes import shifted

Complex = tuple[Lanes, Lanes]
DIFFERENCE = 1e-7  # of a state, for a Jacobian by differences


def table(counts: Pointer, which: int) -> Pointer:
    return shifted(counts, counts[which])


def get(rows: Pointer, index: int) -> Complex:
    return load(rows, 2 * index), load(rows, 2 * index + 1)


def put(rows: Pointer, index: int, value: Complex) -> None:
    store(rows, 2 * index, value[0])
    store(rows, 2 * index + 1, value[1])


def product(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def less_product(c: Complex, a: Complex, b: Complex) -> Complex:
    return c[0] - a[0] * b[0] + a[1] * b[1], c[1] - a[0] * b[1] - a[1] * b[0]


def differentiate(work: Work, jacobian: Pointer) -> None:
    """Take J at Y and the first node, colour by colour. An entry that is not finite counts as zero.

    The generated derivative holds the modes, so where one slides, differences are taken in its place.
    """
    counts, n, spare = work.counts, work.n, block(work.counts, work.rows, at.SPARE)
    seed, out, plain = spare, rows_from(spare, n), rows_from(spare, 2 * n)
    colours, starts, entries = table(counts, at.COLOUR_OF), table(counts, at.COLOUR_STARTS), table(counts, at.COLOURED)
    sliding = spread(0.0) > 0.0
    for index in range(counts[at.TIMED], counts[at.TIMED] + counts[at.SWITCHES]):
        sliding = sliding | flagged(switch_rows(counts, work.rows, index), at.SLIDES)
    for colour in range(counts[at.COLOURS]):
        for i in range(n):
            store(seed, i, 1.0 if colours[i] == colour else 0.0)
        call(counts[at.TANGENT], (work.times, work.y, work.past, work.rows, seed, out))
        for entry in range(3 * starts[colour], 3 * starts[colour + 1], 3):
            slope = load(out, entries[entry + 1])
            store(jacobian, entries[entry], where(abs(slope) < 1e100, slope, 0.0))
    if any_lane(sliding):
        evaluate(work, 0, work.y, plain)
        for colour in range(counts[at.COLOURS]):
            for i in range(n):
                store(seed, i, load(work.y, i) * (1.0 + DIFFERENCE if colours[i] == colour else 1.0))
            evaluate(work, 0, seed, out)
            for entry in range(3 * starts[colour], 3 * starts[colour + 1], 3):
                rate, variable = entries[entry + 1], entries[entry + 2]
                slope = (load(out, rate) - load(plain, rate)) / (load(seed, variable) - load(work.y, variable))
                update(jacobian, entries[entry], sliding & (abs(slope) < 1e100), slope)


def factorise(counts: Pointer, jacobian: Pointer, h: Lanes, shift: Complex, factors: Pointer, row: Pointer) -> None:
    """L and U of ``shift`` − hJ, with each pivot inverted. ``row`` is room for one vector."""
    starts, diagonals, columns = table(counts, at.ROW_STARTS), table(counts, at.DIAGONALS), table(counts, at.COLUMNS)
    for i in range(counts[at.VARIABLES]):
        if i % 64 == 63 and interrupted(counts):
            return
        for entry in range(starts[i], starts[i + 1]):
            put(row, columns[entry], (-h * load(jacobian, entry), 0.0))
        put(row, i, (load(row, 2 * i) + shift[0], shift[1]))
        for entry in range(starts[i], diagonals[i]):
            k = columns[entry]
            multiple = product(get(row, k), get(factors, diagonals[k]))
            put(factors, entry, multiple)
            for above in range(diagonals[k] + 1, starts[k + 1]):
                put(row, columns[above], less_product(get(row, columns[above]), multiple, get(factors, above)))
        real, imaginary = get(row, i)
        inverse = 1.0 / (real * real + imaginary * imaginary)
        put(factors, diagonals[i], (real * inverse, -imaginary * inverse))
        for entry in range(diagonals[i] + 1, starts[i + 1]):
            put(factors, entry, get(row, columns[entry]))


def solve(counts: Pointer, factors: Pointer, x: Pointer) -> None:
    """In place."""
    starts, diagonals, columns = table(counts, at.ROW_STARTS), table(counts, at.DIAGONALS), table(counts, at.COLUMNS)
    n = counts[at.VARIABLES]
    for i in range(n):
        total = get(x, i)
        for entry in range(starts[i], diagonals[i]):
            total = less_product(total, get(factors, entry), get(x, columns[entry]))
        put(x, i, total)
    for back in range(n):
        i = n - 1 - back
        total = get(x, i)
        for entry in range(diagonals[i] + 1, starts[i + 1]):
            total = less_product(total, get(factors, entry), get(x, columns[entry]))
        put(x, i, product(total, get(factors, diagonals[i])))
