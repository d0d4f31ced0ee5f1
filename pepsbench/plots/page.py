"""Pages that need no other file, no script and no network."""

import base64
import math
import os
import re
from typing import Any

import jinja2

from pepsbench import __version__
from pepsbench.io.atomic import atomic_write

STATUS_WORDS = {
    "not_applicable": "not applicable",
    "max_iterations": "stopped at the limit of iterations",
    "max_seconds": "stopped at the time limit",
    "breakdown": "broke down",
    "unverified": "settled, but failed a check",
}


def write_html(package: str, path: str | os.PathLike[str], **values: Any) -> None:
    """Fills the package's `page.html`, which extends `frame.html`. Every value stays text."""
    loaders = [jinja2.PackageLoader(name, "") for name in (package, "pepsbench.plots")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    page = environment.get_template("page.html").render(version=__version__, **values)
    with atomic_write(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def embedded(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def number(value: float | None, form: str = ".3g") -> str:
    if value is None or math.isnan(value):
        return "–"
    return ("∞" if value > 0 else "-∞") if math.isinf(value) else format(value, form)


def markdown_text(text: str) -> str:
    """Users' names must become neither markup nor a new cell of a table."""
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", " ".join(text.split()))
