"""How a file's tensors sit on the lattice: the order of their legs, and which one goes where."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError
from pepsbench.network.pattern import CHECKERBOARD, arranged, left_out
from pepsbench.parsing import brief

OUR_LEGS = "suldr"
PURIFIED_LEGS = "sauldr"
LEG_ORDERS = {
    "pepsbench": OUR_LEGS,
    "peps-torch": OUR_LEGS,
    "PEPSKit": "surdl",
    "YASTN": "uldrs",
    "Ace-TN": "lurds",
    "variPEPS": "ldsru",
    "TeNeS": "lurds",
}
TILINGS = ("periodic", "checkerboard")


@dataclass(frozen=True)
class Layout:
    """What the user says about a file. Build one with `Layout.of`."""

    legs: str | None = None
    tiling: str | None = None
    pattern: str | None = None

    @classmethod
    def of(cls, legs: str | None, tiling: str | None, pattern: str | None) -> "Layout":
        if tiling not in (None, *TILINGS):
            raise InputError(f"tiling must be {' or '.join(TILINGS)}, not {brief(tiling)}")
        if pattern is not None and tiling is not None:
            raise InputError("--pattern gives the whole cell; leave --tiling out")
        if pattern is not None and not (isinstance(pattern, str) and pattern.strip()):
            raise InputError(f"a pattern is text such as {CHECKERBOARD}, not {brief(pattern)}")
        return cls(None if legs is None else parse_legs(legs), tiling, pattern)

    @property
    def is_placed(self) -> bool:
        return self.tiling is not None or self.pattern is not None

    def place(
        self, keys: Collection[str], grid: Grid[str], *, is_periodic: bool = False
    ) -> tuple[Grid[str], tuple[str, ...]]:
        """The key on each site, given the file's own `grid`; and what was guessed or left out."""
        sites, warnings = [key for row in grid for key in row], []
        if self.pattern is not None:
            grid = arranged(keys, self.pattern)
        elif len(sites) == 2 and self.tiling == "checkerboard":
            grid = tuple(sites), tuple(sites[::-1])
        elif len(set(sites)) == len(sites) == 2 and not (self.tiling or is_periodic):
            warnings.append(
                "the tiling of two tensors is ambiguous, and they were taken as stripes; if they "
                "form a checkerboard pass --tiling checkerboard (--tiling periodic silences this "
                "warning)"
            )
        return grid, (*warnings, *left_out(keys, grid))


def parse_legs(legs: str) -> str:
    """The letters of an order, which may also be given as the name of a code."""
    word = legs.strip().lower()
    for code, order in LEG_ORDERS.items():
        if word == code.lower():
            return order
    letters = word.replace(",", "").replace(" ", "")
    if sorted(letters) not in map(sorted, (OUR_LEGS, OUR_LEGS[1:], PURIFIED_LEGS)):
        raise InputError(
            f"the legs {brief(legs)} are no order of the letters s u l d r (without s for a "
            f"classical tensor, with a for an ancilla), nor one of {', '.join(LEG_ORDERS)}"
        )
    return letters


def axes_of(legs: str) -> tuple[int, ...]:
    """What to transpose a tensor with these legs by, to get `[s,[a,]]u,l,d,r`."""
    return tuple(legs.index(leg) for leg in PURIFIED_LEGS if leg in legs)


def our_shape(shape: Sequence[int], legs: str) -> tuple[int, ...]:
    """In our order, with an ancilla fused into the physical leg."""
    sizes = tuple(shape[axis] for axis in axes_of(legs))
    return (sizes[0] * sizes[1], *sizes[2:]) if "a" in legs else sizes


def in_our_order(tensor: Array, legs: str) -> Array:
    return tensor.transpose(axes_of(legs)).reshape(our_shape(tensor.shape, legs))


def fits(shape: Sequence[int], legs: str) -> bool:
    """Whether a tensor with this shape and these legs can be its own neighbour."""
    if len(shape) != len(legs):
        return False
    size = dict(zip(legs, shape, strict=True))
    return size["u"] == size["d"] and size["l"] == size["r"]


def check_legs_fit(shape: Sequence[int], legs: str) -> None:
    """Refuse an order that the shape rules out, and suggest those that it allows."""
    if fits(shape, legs):
        return
    if len(shape) != len(legs):
        raise InputError(f"--legs {legs} names {len(legs)} legs, but the tensor has {len(shape)}")
    size = dict(zip(legs, shape, strict=True))
    one, other = ("up", "down") if size["u"] != size["d"] else ("left", "right")
    problem = (
        f"the shape {tuple(shape)} rules out the leg order {legs}: the {one} leg would have "
        f"dimension {size[one[0]]} and the {other} leg {size[other[0]]}, a bond mismatch"
    )
    known = [with_codes(order) for order in known_orders() if fits(shape, order)]
    orders = ("".join(order) for order in permutations(legs))
    suggestions = known or [order for order in orders if fits(shape, order)][:4]
    if not suggestions:
        raise InputError(f"{problem}; no other order fits either")
    raise InputError(f"{problem}; --legs gives the file's order, such as {', '.join(suggestions)}")


def known_orders() -> list[str]:
    return list(dict.fromkeys(LEG_ORDERS.values()))


def with_codes(order: str) -> str:
    return f"{order} ({', '.join(code for code, legs in LEG_ORDERS.items() if legs == order)})"


def check_fixed_legs(legs: str | None, own: str, kind: str) -> None:
    if legs not in (None, own):
        raise InputError(f"{kind} has the leg order {own}, not {legs}; leave --legs out")


def check_checkerboard(cell: Grid[Array]) -> None:
    rows, columns = len(cell), len(cell[0])
    if not all(
        np.array_equal(cell[y][x], cell[(y + 1) % rows][(x + step) % columns])
        for y, x in np.ndindex(rows, columns)
        for step in (1, -1)
    ):
        raise InputError(
            f"a checkerboard is made of two tensors, but this cell has {rows} rows and {columns} "
            "columns"
        )
