"""Which tensor sits where in a cell, written as `AB/BA`."""

import re
from collections.abc import Collection
from string import ascii_uppercase

from pepsbench.arrays import Grid
from pepsbench.errors import InputError
from pepsbench.network.limits import check_cell
from pepsbench.parsing import brief, listing

CHECKERBOARD = "AB/BA"


def parse_pattern(pattern: str) -> Grid[str]:
    """`/` parts the rows. Each letter is a site, or each word where there are commas or spaces."""
    if not isinstance(pattern, str):
        raise InputError(f"a pattern is text such as {CHECKERBOARD}, not {brief(pattern)}")
    rows = [row.strip() for row in pattern.split("/")]
    has_words = any(re.search(r"[,\s]", row) for row in rows)
    grid = tuple(tuple(row.replace(",", " ").split() if has_words else row) for row in rows)
    if not grid[0] or any(len(row) != len(grid[0]) for row in grid):
        raise InputError(
            f"the pattern {brief(pattern)} needs rows of equal length, as in {CHECKERBOARD}"
        )
    check_cell(len(grid), len(grid[0]))
    return grid


def arranged(keys: Collection[str], pattern: str) -> Grid[str]:
    """The key on each site. A pattern names keys, or counts them as A, B, … or 0, 1, …"""
    words = tuple((row.strip(),) for row in pattern.split("/"))
    if all(word in keys for (word,) in words):  # one column of long names
        check_cell(len(words), 1)
        return words
    grid = parse_pattern(pattern)
    labels = {label for row in grid for label in row}
    for names in (keys, ascii_uppercase, ascii_uppercase.lower(), map(str, range(len(keys)))):
        meaning = dict(zip(names, keys, strict=False))
        if labels <= meaning.keys():
            return tuple(tuple(meaning[label] for label in row) for row in grid)
    raise InputError(
        f"the pattern {brief(pattern)} does not fit the {len(keys)} tensor(s) {listing(keys)}: "
        "name them, with commas between long names, or count them as A, B, …"
    )


def left_out(keys: Collection[str], grid: Grid[str]) -> tuple[str, ...]:
    """A warning about the tensors that are on no site."""
    used = {key for row in grid for key in row}
    unused = [key for key in keys if key not in used]
    return (f"the cell leaves out {listing(unused)}",) if unused else ()
