"""peps-torch's JSON states: dense, block-sparse, or combined from a basis."""

from dataclasses import replace
from typing import Any

from pepsbench.errors import InputError
from pepsbench.io.block_sparse import FERMIONIC, dense_network
from pepsbench.io.json_fields import field, wholes
from pepsbench.io.layout import OUR_LEGS, Layout
from pepsbench.io.peps_torch_cell import placed_sites
from pepsbench.io.peps_torch_tensors import (
    block_site,
    combination,
    is_block_sparse,
    site_id,
    stored_tensor,
)
from pepsbench.io.stored import StoredArray, read_cell
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.network.charge_labels import Charges, SiteCharges
from pepsbench.parsing import brief, listing

OUR_KEY = "pepsbench"
"""What `convert` knows beyond peps-torch's fields. It also says that the cell is periodic."""

_BASIS_KEYS = ("elem_tensors", "su2_tensors", "sym_tensors")
_KAGOME_KEYS = ("coeffs_triangle", "coeffs_triangle_up", "coeffs_site", "sym_tensors_S")
_KAGOME_DIMS = (2**3, 3**3)


def read_peps_torch(document: dict[str, Any], layout: Layout) -> Network:
    _refuse_other_ansatzes(document)
    records = _records(document)
    is_sparse = "coeffs" not in document and any(map(is_block_sparse, records.values()))
    # peps-torch applies `aux_ind_seq` to dense tensors only, whatever other files declare.
    legs = layout.legs if is_sparse else _legs(document, layout.legs)
    grid, warnings = placed_sites(
        document, records, layout, is_periodic=OUR_KEY in document, is_block_sparse=is_sparse
    )
    if is_sparse:
        sites = {key: block_site(record, legs or OUR_LEGS) for key, record in records.items()}
        network = dense_network(sites, grid)
    else:
        tensors = _dense_tensors(document, records, "a" in (legs or ""))
        if legs and layout.legs is None and len(tensors[grid[0][0]].shape) == 4:
            legs = legs[1:]
        network = read_cell(tensors, grid, legs)
    ours = document.get(OUR_KEY)
    return replace(
        network,
        rotated=network.rotated or (isinstance(ours, dict) and ours.get("rotated") is True),
        charges=network.charges or _listed_charges(document),
        warnings=(*warnings, *_miscounts(records), *_doubts(document, network)),
    )


def _refuse_other_ansatzes(document: dict[str, Any]) -> None:
    if document.get("fermionic") is True:
        raise InputError(FERMIONIC)
    if "ipess_tensors" in document:
        raise InputError("'ipess_tensors' is a kagome iPESS; only square-lattice PEPS are read")
    if document.get("q") is not None:
        raise InputError("a spiral state, with a wave vector 'q', is not periodic and is not read")
    if any(key in document for key in _KAGOME_KEYS) or any(
        isinstance(document.get(key), dict) for key in _BASIS_KEYS
    ):
        raise InputError(
            "a kagome basis, or another with separate site and bond tensors, is not read; "
            "save the on-site tensors of a square-lattice PEPS"
        )


def _records(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    if "coeffs" not in document and "sites" not in document:
        raise InputError(
            "this JSON is no peps-torch state, with 'sites' or 'coeffs', and none of YASTN's, "
            "of the type 'PepsAD'"
        )
    listed = field(document, "coeffs" if "coeffs" in document else "sites", list)
    records = {site_id(record): record for record in listed}
    if len(records) != len(listed):
        raise InputError("two tensors have the same 'siteId'")
    return records


def _dense_tensors(
    document: dict[str, Any], records: dict[str, Any], has_ancilla: bool
) -> dict[str, StoredArray]:
    if "coeffs" not in document:
        return {key: stored_tensor(record, has_ancilla) for key, record in records.items()}
    name = next((name for name in _BASIS_KEYS if name in document), None)
    if name is None:
        raise InputError(f"'coeffs' needs a basis under one of {', '.join(_BASIS_KEYS)}")
    basis = field(document, name, list)
    if len(records) * len(basis) > limits.MAX_JSON_CONTAINERS:
        raise InputError(f"sites × basis is above the limit of {limits.MAX_JSON_CONTAINERS:,}")
    return {key: combination(record, basis) for key, record in records.items()}


def _legs(document: dict[str, Any], legs: str | None) -> str | None:
    if document.get("aux_ind_seq") is None:
        return legs
    if legs not in (None, OUR_LEGS):
        raise InputError("the file gives its own leg order in 'aux_ind_seq'; leave --legs out")
    sequence = wholes(document, "aux_ind_seq")
    if sorted(sequence) != [0, 1, 2, 3]:
        raise InputError(f"'aux_ind_seq' must be an order of 0, 1, 2, 3, not {brief(sequence)}")
    return "s" + "".join("uldr"[sequence.index(axis)] for axis in range(4))


def _listed_charges(document: dict[str, Any]) -> Charges | None:
    """Of a dense U(1) state: two physical charges, then those that all four bonds share."""
    listed, total = document.get("u1_charges"), document.get("total_u1_charge")
    if not isinstance(listed, list) or not all(
        type(charge) is int and abs(charge) < 2**31 for charge in (*listed, total)
    ):
        return None
    charges = tuple((charge,) for charge in listed)
    return Charges(
        (0,),
        ((SiteCharges((charges[:2], *[charges[2:]] * 4), wholes(document, "total_u1_charge")),),),
    )


def _doubts(document: dict[str, Any], network: Network) -> list[str]:
    used = ("coeffs", *_BASIS_KEYS) if "coeffs" in document else ("sites",)
    unused = [key for key, value in document.items() if key not in used and _holds_tensor(value)]
    doubts = []
    if unused:
        doubts.append(f"the file also holds tensors under {listing(unused)}, which are not used")
    if network.is_peps and (dim := network.physical_dim()) in _KAGOME_DIMS:
        doubts.append(
            f"the physical leg of {dim} is measured as one spin; if it holds three kagome spins, "
            "only ln λ, ξ and your own operators mean anything"
        )
    return doubts


def _holds_tensor(value: Any) -> bool:
    if isinstance(value, dict):
        is_tensor = any(isinstance(value.get(key), list) for key in ("entries", "data", "blocks"))
        return is_tensor or any(map(_holds_tensor, value.values()))
    return isinstance(value, list) and any(map(_holds_tensor, value))


def _miscounts(records: dict[str, dict[str, Any]]) -> list[str]:
    """peps-torch ignores `numEntries`, but a wrong one may mean that lines were lost."""
    warnings = []
    for key, record in records.items():
        blocks = record.get("blocks")
        for part in (record, *(blocks if isinstance(blocks, list) else ())):
            if not isinstance(part, dict):
                continue
            declared, entries = part.get("numEntries"), part.get("entries")
            if type(declared) is int and isinstance(entries, list):
                count = sum(1 for entry in entries if str(entry).strip())
                if count != declared:
                    warnings.append(
                        f"site {brief(key)} declares {declared} entries but lists {count}"
                    )
    return warnings
