"""What one source file says, without running it: a hash of its code, its imports, its strings.

Parsing all that a case uses takes over a second, so the processes of a run share their outlines.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_READER = Path(__file__).read_bytes() + sys.version.encode()
"""An outline depends on these as well as on the file."""

_folder: Path | None = None


class Outline(NamedTuple):
    digest: str
    """Comments, docstrings and layout do not count."""
    imports: list[str]
    texts: list[str]


def keep_outlines_in(folder: Path | None) -> None:
    """For the rest of this process."""
    global _folder
    _folder = folder


def outline(path: Path, package: str) -> Outline:
    source = path.read_bytes()
    if _folder is None:
        return _parse(source, path, package)
    kept = _folder / hashlib.sha256(b"\0".join([_READER, package.encode(), source])).hexdigest()
    with suppress(OSError, ValueError, TypeError):
        return Outline(*json.loads(kept.read_bytes()))
    found = _parse(source, path, package)
    with suppress(OSError):
        _folder.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(found))  # No need to be atomic: a part of it is no JSON.
    return found


def _parse(source: bytes, path: Path, package: str) -> Outline:
    tree = _WithoutProse().visit(ast.parse(source, str(path)))
    nodes = list(ast.walk(tree))
    texts = {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}
    code = hashlib.sha256(ast.unparse(tree).encode()).hexdigest()
    return Outline(code, sorted(set(_imports(nodes, package))), sorted(texts))


def _imports(nodes: list[ast.AST], package: str) -> Iterator[str]:
    """Names that may be modules; `from a import b` gives both `a` and `a.b`."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (module := resolve_name("." * node.level + (node.module or ""), package))
            yield from (f"{module}.{alias.name}" for alias in node.names)


class _WithoutProse(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING" and not node.orelse:
            return None
        return self.generic_visit(node)
