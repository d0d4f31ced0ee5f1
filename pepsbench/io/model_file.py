"""What `--model` names: a Hamiltonian's spec, or a file with one bond or plaquette term."""

import os

from pepsbench.errors import InputError
from pepsbench.io.archives import read_array
from pepsbench.io.failures import reading
from pepsbench.io.text import printable, user_path
from pepsbench.models.hamiltonians import EXAMPLES, Model, check_term_shape
from pepsbench.parsing import spec_name


def load_model(source: str | os.PathLike[str], *, j2: float | None = None) -> Model:
    """A Hamiltonian such as `heisenberg` or `tfim:h=3`, or the matrix in an array file.

    `j2` completes a bare `j1j2`, as the command's `--j2` does.
    """
    is_named = isinstance(source, str) and spec_name(source) in EXAMPLES
    if j2 is not None:
        if not (is_named and spec_name(str(source)) == "j1j2"):
            raise InputError("--j2 needs --model j1j2")
        source = f"{source}{',' if ':' in str(source) else ':'}j2={float(j2)!r}"
    elif is_named and str(source).strip().lower() == "j1j2":
        raise InputError(
            "--model j1j2 needs --j2, or write j1j2:j2=0.5; --j2 0 is the Heisenberg model"
        )
    if is_named:
        return Model.of(str(source))
    path = user_path(source)
    if not os.path.lexists(path):
        known = ", ".join(EXAMPLES.values())
        raise InputError(f"{printable(str(path))}: no such file, nor a model ({known})")
    with reading(path):
        return Model.of(read_array(path, check_term_shape))
