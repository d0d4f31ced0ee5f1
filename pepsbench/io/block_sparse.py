"""Tensors that are stored in blocks of conserved charges, made dense.

Files do not list their legs. A bond has the sectors that either of its ends uses, in ascending
order of charge. The physical leg has those of all sites, with spin up first.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError
from pepsbench.io.layout import axes_of
from pepsbench.io.stored import StoredArray
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.network.charge_labels import Charge, Charges, SiteCharges
from pepsbench.parsing import brief

Sectors: TypeAlias = dict[Charge, int]
"""The number of states of each charge."""

FERMIONIC = (
    "this is a fermionic state, whose contraction needs swap gates; only spin and boson PEPS "
    "are read"
)
LARGEST_CHARGE = 10**6
_NEIGHBOURS = {1: (-1, 0, 3), 2: (0, -1, 4), 3: (1, 0, 1), 4: (0, 1, 2)}
"""For each virtual leg: the step down and right to the site that it joins, and that site's leg."""


class Block(NamedTuple):
    charges: tuple[Charge, ...]
    entries: StoredArray


@dataclass(frozen=True)
class BlockSite:
    """Σ signature·charge over the five legs is `total` in every block."""

    moduli: tuple[int, ...]
    signature: tuple[int, ...]
    total: Charge
    blocks: tuple[Block, ...]

    @classmethod
    def of(
        cls,
        moduli: tuple[int, ...],
        signature: Sequence[int],
        total: Sequence[int],
        blocks: Iterable[tuple[Sequence[int], StoredArray]],
        legs: str,
    ) -> "BlockSite":
        """From a file's own leg order. A block lists its charges flat, leg by leg."""
        if len(signature) != 5 or len(legs) != 5:
            raise InputError(
                f"a block-sparse tensor has {len(signature)} legs here; only square-lattice PEPS "
                "tensors of 5 legs are read, not kagome or fused ones"
            )
        if set(signature) - {1, -1} or len(total) != len(moduli):
            raise InputError("a tensor needs a signature of ±1, and one total for each charge")
        axes, width = axes_of(legs), len(moduli)

        def block(flat: Sequence[int], entries: StoredArray) -> Block:
            if len(flat) != 5 * width or len(entries.shape) != 5:
                raise InputError(f"a block needs {5 * width} charges and 5 dimensions")
            if max(map(abs, (*flat, *total, 0))) > LARGEST_CHARGE:
                raise InputError(f"a charge is above the limit of {LARGEST_CHARGE:,}")
            shape = tuple(entries.shape[axis] for axis in axes)
            limits.check_tensor_shape(shape)
            charges = [_reduced(flat[axis * width :][:width], moduli) for axis in axes]
            return Block(tuple(charges), StoredArray(shape, lambda: entries.read().transpose(axes)))

        ordered = tuple(block(*pair) for pair in blocks)
        if not ordered or len({item.charges for item in ordered}) < len(ordered):
            raise InputError("a tensor needs at least one block, and no two of the same charges")
        return cls(moduli, tuple(signature[axis] for axis in axes), tuple(total), ordered)

    def sectors(self, leg: int, sign: int = 1) -> Sectors:
        return _joined(
            {self.signed(block.charges[leg], sign): block.entries.shape[leg]}
            for block in self.blocks
        )

    def signed(self, charge: Charge, sign: int) -> Charge:
        return _reduced([sign * part for part in charge], self.moduli)


def parse_group(name: object, count: int | None = None) -> tuple[int, ...]:
    """The moduli of `U(1)`, `Z2`, `U1xU1`, `["U1"]` and the like; none for `dense`."""
    text = "x".join(map(str, name)) if isinstance(name, list) else str(name)
    if count == 0 or text.lower() in ("dense", "none"):
        return ()
    factors = re.sub(r"[()_\s]", "", text.upper()).replace("×", "X").split("X")
    if len(factors) > 8 or not all(re.fullmatch(r"U1|Z[2-9]|Z[1-9]\d", f) for f in factors):
        raise InputError(f"the symmetry {brief(name)} is no product of U(1) and Zn")
    if count not in (None, len(factors)):
        raise InputError(f"the symmetry {brief(name)} does not have {count} charges")
    return tuple(0 if factor == "U1" else int(factor[1:]) for factor in factors)


def dense_network(
    sites: Mapping[str, BlockSite], grid: Grid[str], warnings: tuple[str, ...] = ()
) -> Network:
    """One site whose opposite legs point the same way is its own neighbour only once rotated."""
    cell = [[sites[key] for key in row] for row in grid]
    rows, columns, first = len(cell), len(cell[0]), cell[0][0]
    distinct = [sites[key] for key in dict.fromkeys(key for row in grid for key in row)]
    if any(site.moduli != first.moduli for site in distinct):
        raise InputError("the tensors have different symmetries")
    own = {id(site): [site.sectors(leg) for leg in range(5)] for site in distinct}
    physical = _physical_sectors(distinct)
    legs = {}
    for y, x in np.ndindex(rows, columns):
        legs[y, x] = [physical]
        for leg, (down, right, back) in _NEIGHBOURS.items():
            other = cell[(y + down) % rows][(x + right) % columns]
            bond = _joined([own[id(cell[y][x])][leg], own[id(other)][back]])
            legs[y, x].append(dict(sorted(bond.items())))
    shapes = [[sum(leg.values()) for leg in site] for site in legs.values()]
    for shape in shapes:
        limits.check_tensor_shape(shape)
    limits.check_state_entries(sum(map(math.prod, shapes)))

    made: dict[str, tuple[Array, SiteCharges]] = {}

    def dense(y: int, x: int) -> tuple[Array, SiteCharges]:
        """Once for all the places where a tensor has the same sectors."""
        if (key := repr((grid[y][x], legs[y, x]))) not in made:
            made[key] = _dense_site(cell[y][x], legs[y, x], first.signature[0])
        return made[key]

    tensors = tuple(tuple(dense(y, x)[0] for x in range(columns)) for y in range(rows))
    labels = tuple(tuple(dense(y, x)[1] for x in range(columns)) for y in range(rows))
    rotated = (
        len(distinct) == 1 and 0 in first.moduli and first.signature[1:3] == first.signature[3:]
    )
    network = Network(tensors, rotated, warnings=warnings)
    if not first.moduli:
        return network
    network = replace(network, charges=Charges(first.moduli, labels))
    if network.charges is None:
        raise InputError("a block's charges do not add up to its tensor's total charge")
    return network


def _physical_sectors(sites: list[BlockSite]) -> Sectors:
    """Charges are counted in the direction of the first site's physical leg."""
    first = sites[0]
    found = _joined(site.sectors(0, site.signature[0] * first.signature[0]) for site in sites)
    if first.moduli == (0,) and found in ({(1,): 1}, {(-1,): 1}):  # a polarised spin 1/2
        found = {(1,): 1, (-1,): 1}
    return dict(sorted(found.items(), reverse=0 in first.moduli))


def _dense_site(site: BlockSite, legs: list[Sectors], direction: int) -> tuple[Array, SiteCharges]:
    starts = [dict(zip(leg, accumulate(leg.values(), initial=0), strict=False)) for leg in legs]
    tensor = np.zeros([sum(leg.values()) for leg in legs], complex)
    for charges, entries in site.blocks:
        charges = (site.signed(charges[0], site.signature[0] * direction), *charges[1:])
        corner = [start[charge] for start, charge in zip(starts, charges, strict=True)]
        tensor[tuple(map(slice, corner, np.add(corner, entries.shape)))] = entries.read()
    labels = tuple(
        tuple(site.signed(charge, sign) for charge, size in leg.items() for _ in range(size))
        for leg, sign in zip(legs, (direction, *site.signature[1:]), strict=True)
    )
    return tensor, SiteCharges(labels, site.total)


def _joined(parts: Iterable[Sectors]) -> Sectors:
    joined: Sectors = {}
    for part in parts:
        for charge, size in part.items():
            if joined.setdefault(charge, size) != size:
                raise InputError(
                    f"bond mismatch: the sector of charge {list(charge)} has {joined[charge]} "
                    f"states in one block and {size} in another"
                )
    return joined


def _reduced(charge: Sequence[int], moduli: tuple[int, ...]) -> Charge:
    return tuple(part % n if n else part for part, n in zip(charge, moduli, strict=True))
