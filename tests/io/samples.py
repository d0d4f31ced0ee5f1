"""Writers of small state files, independent of the readers that they test."""

import itertools
import json

import h5py
import numpy as np

from tests.support import random_array

SIGNATURE = (-1, -1, -1, 1, 1)


def lopsided(seed=0, is_complex=False, shape=(2, 3, 4, 3, 4)):
    """No symmetry and unequal bonds, so that every wrong axis shows."""
    return random_array(np.random.default_rng(seed), shape, is_complex)


def site_record(tensor, name="A", number=repr):
    entries = [
        " ".join([*map(str, index), number(float(value.real)), number(float(value.imag))])
        for index, value in np.ndenumerate(tensor)
        if value
    ]
    return {"siteId": name, "dims": tensor.shape, "numEntries": len(entries), "entries": entries}


def peps_torch_document(cell, number=repr):
    places = [(x, y) for y, row in enumerate(cell) for x in range(len(row))]
    return {
        "lX": len(cell[0]),
        "lY": len(cell),
        "sites": [site_record(cell[y][x], f"A{x}{y}", number) for x, y in places],
        "map": [{"siteId": f"A{x}{y}", "x": x, "y": y} for x, y in places],
    }


def charged_cell(seed=0, is_complex=False):
    """A U(1) checkerboard of two tensors as `{charges: block}`, with four different bonds.

    The signature is that of peps-torch, and the sectors differ in size.
    """
    rng, spin = np.random.default_rng(seed), {1: 1, -1: 1}
    bonds = [{0: 1, 1: 2}, {-1: 1, 0: 2, 1: 1}, {0: 2, -1: 1}, {1: 1, 0: 1, 2: 1}]
    sites = []
    for legs, total in (([spin, *bonds], 1), ([spin, *bonds[2:], *bonds[:2]], -1)):
        blocks = {
            charges: random_array(
                rng, [leg[q] for leg, q in zip(legs, charges, strict=True)], is_complex
            )
            for charges in itertools.product(*legs)
            if np.dot(SIGNATURE, charges) == total
        }
        sites.append((blocks, total, legs))
    return sites


def densified(blocks, legs):
    """Spin up first, and the bonds' sectors in ascending order."""
    labels = [np.repeat(sorted(leg), [leg[q] for q in sorted(leg)]) for leg in legs]
    labels[0] = labels[0][::-1]
    tensor = np.zeros([len(leg) for leg in labels], complex)
    for charges, block in blocks.items():
        tensor[np.ix_(*(leg == q for leg, q in zip(labels, charges, strict=True)))] = block
    return tensor


def abelian_document(sites):
    records = [
        {
            "siteId": f"A{x}",
            "format": "abelian",
            "nsym": 1,
            "symmetry": "U(1)",
            "signature": [*SIGNATURE],
            "n": [total],
            "blocks": [site_record(block) | {"charges": [*q]} for q, block in blocks.items()],
        }
        for x, (blocks, total, _) in enumerate(sites)
    ]
    places = [{"siteId": f"A{x}", "x": x, "y": 0} for x in range(len(sites))]
    return json.loads(json.dumps({"lX": 2, "lY": 2, "map": places, "sites": records}))


def yastn_document(sites):
    def record(blocks, total):
        moved = {(*q[1:], q[0]): np.moveaxis(block, 0, -1) for q, block in blocks.items()}
        data = np.concatenate([block.ravel() for block in moved.values()]).tolist()
        return {
            "_d": [{"real": v.real, "imag": v.imag} if v.imag else v for v in data],
            "t": [*map(list, moved)],
            "D": [list(block.shape) for block in moved.values()],
            "s": [*SIGNATURE[1:], SIGNATURE[0]],
            "n": [total],
            "mfs": [[1] for _ in range(5)],
            "hfs": [{"tree": [1]} for _ in range(5)],
            "SYM_ID": "U1",
            "fermionic": False,
        }

    return {
        "type": "PepsAD",
        "geometry": {"pattern": [[0, 1], [1, 0]], "boundary": "infinite"},
        "parameters": {f"key{x}": record(*site[:2]) for x, site in enumerate(sites)},
        "parameters_key_to_id": {f"key{x}": [0, x] for x in range(len(sites))},
    }


def write_json(path, document):
    path.write_text(json.dumps(document, indent=1))
    return path


def write_matlab_73(path, array, key="A"):
    with h5py.File(path, "w", userblock_size=512) as file:
        data = array.T
        if np.iscomplexobj(array):
            data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
        dataset = file.create_dataset(key, data=data, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        file.create_group("#refs#")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_varipeps(path, structure, tensors):
    with h5py.File(path, "w") as file:
        file["unitcell/data/structure"] = np.array(structure)
        for index, tensor in enumerate(tensors):
            stored = np.einsum("suldr->ldsru", tensor) if tensor.ndim == 5 else tensor
            file[f"unitcell/data/peps_tensors/t_{index}/tensor"] = stored
    return path


def assert_cell(network, cell):
    assert (network.rows, network.columns) == (len(cell), len(cell[0]))
    for row, column in network.positions():
        np.testing.assert_array_equal(network.tensor(row, column), cell[row][column])
