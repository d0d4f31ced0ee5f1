"""Text files as editors and shells save them, decoded in one place."""

import codecs
import os
import re
import stat
from pathlib import Path

from pepsbench.errors import InputError
from pepsbench.network.limits import MAX_TEXT_BYTES

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUL_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_COMMENT = re.compile(rb"(?<![^ \t])#")


def read_text(path: str | os.PathLike[str], *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with `\\n` line ends and no byte-order mark.

    Bytes of a legacy code page pass in `#` comments only: elsewhere their meaning is a guess.
    """
    try:
        check_file(Path(path), max_bytes)
        return decode(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def user_path(name: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111  (Path's raises on "~name.npy")


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is too large, and what has no size: a pipe or a device may never end."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("this is a folder, not a file")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is a pipe or a device; save it to a file first")
    if status.st_size > max_bytes:
        raise InputError(
            f"the file has {status.st_size:,} bytes, above the limit of {max_bytes / 2**20:g} MiB"
        )


def encoding_of(data: bytes) -> str:
    """From the byte-order mark, or else from where the first characters have zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return _NUL_PATTERNS.get(tuple(byte == 0 for byte in data[:4]), "utf-8")


def decode(data: bytes, *, any_code_page: bool = False) -> str:
    """`any_code_page` suits formats in which only ASCII carries meaning."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"the file is cut short or damaged: not valid {encoding}") from error
        data = data.removeprefix(codecs.BOM_UTF8)
        text = data.decode("latin-1") if any_code_page else _decode_but_for_comments(data)
    # Ctrl-Z is the end-of-file mark of DOS tools.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """A name with its control characters, and a path's undecodable bytes, spelled as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _decode_but_for_comments(data: bytes) -> str:
    for number, line in enumerate(data.splitlines(), 1):
        try:
            line.decode()
        except UnicodeDecodeError as error:
            comment = _COMMENT.search(line, 0, error.start)
            if not comment or any(line.count(quote, 0, comment.start()) % 2 for quote in b"'\""):
                raise InputError(
                    f"line {number} has the byte 0x{line[error.start]:02x} of an unknown code "
                    "page; save the file as UTF-8"
                ) from error
    return data.decode(errors="replace")
