"""What release 0.1.0 showed and wrote."""

import json
from pathlib import Path

RELEASED = Path(__file__).parent / "released"


def recorded(name):
    return json.loads((RELEASED / f"{name}.json").read_text(encoding="utf-8"))
