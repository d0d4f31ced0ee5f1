"""Single tensors in peps-torch's JSON: entries, flat data, blocks and linear combinations."""

import math
from typing import Any

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.block_sparse import FERMIONIC, BlockSite, parse_group
from pepsbench.io.json_fields import field, label, required, whole_field, wholes
from pepsbench.io.stored import StoredArray
from pepsbench.network import limits
from pepsbench.parsing import brief, parse_complex, parse_real


def site_id(record: Any) -> str:
    return label(required(record, "siteId"))


def is_block_sparse(record: Any) -> bool:
    return _format(record) == "abelian" or (isinstance(record, dict) and "blocks" in record)


def stored_tensor(record: Any, has_ancilla: bool = False) -> StoredArray:
    form = _format(record)
    if is_block_sparse(record):
        raise InputError('a basis of block-sparse tensors ("format": "abelian") is not read')
    if form not in ("", "1d", "legacy"):
        raise InputError(f'the tensor "format" {brief(form)} is unknown')
    shape = _shape(record, has_ancilla)
    if form == "1d":
        return StoredArray(shape, lambda: _flat(field(record, "data", list), shape))
    return StoredArray(shape, lambda: _sparse(field(record, "entries", list), shape))


def block_site(record: dict[str, Any], legs: str) -> BlockSite:
    if not is_block_sparse(record):
        raise InputError('only some tensors are block-sparse ("format": "abelian")')
    if record.get("fermionic") is True:
        raise InputError(FERMIONIC)
    count = whole_field(record, "nsym")
    group = record.get("symmetry") or ["U1"] * min(count, 9)
    blocks = (
        (wholes(block, "charges"), stored_tensor(block)) for block in field(record, "blocks", list)
    )
    signature, total = wholes(record, "signature"), wholes(record, "n") if count else ()
    return BlockSite.of(parse_group(group, count), signature, total, blocks, legs)


def combination(coefficients: Any, basis: list[Any]) -> StoredArray:
    """Σ cᵢ Tᵢ, with the `A_2` tensors counted after the others and multiplied by i."""
    ordered = sorted(basis, key=_is_a2)
    terms = [stored_tensor(record) for record in ordered]
    shapes = {term.shape for term in terms}
    if len(shapes) != 1:
        raise InputError("the basis needs at least one tensor, and all of one shape")
    (shape,) = shapes

    def read() -> Array:
        limits.check_state_entries(len(terms) * math.prod(shape))
        if _format(coefficients) == "1d":
            weights = _flat(field(coefficients, "data", list), (len(terms),))
        else:
            weights = _sparse(field(coefficients, "entries", list), (len(terms),))
        total = np.zeros(shape, complex)
        for weight, record, term in zip(weights, ordered, terms, strict=True):
            total += weight * (1j if _is_a2(record) else 1) * term.read()
        return total

    return StoredArray(shape, read)


def _format(record: Any) -> str:
    return str(record.get("format") or "").strip().lower() if isinstance(record, dict) else ""


def _is_a2(record: Any) -> bool:
    meta = record.get("meta") if isinstance(record, dict) else None
    return isinstance(meta, dict) and meta.get("pg") == "A_2"


def _shape(record: Any, has_ancilla: bool) -> tuple[int, ...]:
    if isinstance(record, dict) and record.get("dims") is not None:
        shape = wholes(record, "dims")
        if len(shape) not in (4, 5, 5 + has_ancilla):
            hint = "; if one is an ancilla, name it with --legs, as in asuldr" * (len(shape) == 6)
            raise InputError(
                f"'dims' has {len(shape)} legs, but a square-lattice PEPS tensor has 5{hint}"
            )
        return shape
    return (whole_field(record, "physDim"), *[whole_field(record, "auxDim")] * 4)


def _flat(data: list[Any], shape: tuple[int, ...]) -> Array:
    if len(data) != math.prod(shape):
        raise InputError(
            f"'data' has {len(data)} numbers, but the shape {shape} needs {math.prod(shape)}"
        )
    return np.array([parse_complex(value) for value in data]).reshape(shape)


def _sparse(entries: list[Any], shape: tuple[int, ...]) -> Array:
    values: dict[tuple[int, ...], complex] = {}
    for entry in entries:
        if isinstance(entry, str) and not entry.strip():
            continue
        try:
            index, value = _entry(entry, shape)
            if index in values:
                # peps-torch adds repeated real entries but overwrites complex ones.
                raise InputError("its indices appear twice")
        except InputError as error:
            raise InputError(f"entry {brief(entry)}: {error}") from error
        values[index] = value
    tensor = np.zeros(shape, complex if any(value.imag for value in values.values()) else float)
    for index, value in values.items():
        tensor[index] = value if value.imag else value.real
    return tensor


def _entry(entry: Any, shape: tuple[int, ...]) -> tuple[tuple[int, ...], complex]:
    words = entry.split() if isinstance(entry, str) else []
    rank = len(shape)
    if len(words) - rank not in (1, 2):
        raise InputError(f"expected a string of {rank} indices, a real and an imaginary part")
    try:
        index = tuple(map(int, words[:rank]))
    except ValueError as error:
        raise InputError(f"its first {rank} numbers must be whole") from error
    if not all(0 <= position < size for position, size in zip(index, shape, strict=True)):
        raise InputError(f"an index, counted from zero, lies outside the shape {shape}")
    return index, complex(*map(parse_real, words[rank:]))
