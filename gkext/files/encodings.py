"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from gkext.errors import GeodesyError, warn
from gkext.files.atomic import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# General detectors misjudge a register's few short names, so these go first, in this order.
_CODE_PAGES = ("cp1250", "iso8859-2", "cp852", "cp1252")
_ALPHABETS = (
    "ąćęłńóśźż",
    "áäčďéěíĺľňóôŕřšťúůýž",
    "ăâîşţ",
    "áéíóöőúüű",
    "äöüß",
    "àâçéèêëîïôùûœ",
    "áéíñóúãõç",
    "åæøäö",
)
_SIGNS = set("°²³§–—„“”‘’…€×\u00a0")
_BLOCK = 1 << 20


def existing(path: PathLike) -> Path:
    try:
        found = Path(path).expanduser()
        found.stat()
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is not a file name"
        raise GeodesyError(f"Cannot read {str(path)[:200]}: {reason}. Check the path.") from error
    return found


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:4000:2].count(0), head[1:4000:2].count(0)
    if max(even, odd) > 0.3 * len(head[:4000]) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def guess_encoding(data: bytes, name: str) -> str:
    """UTF-8 if it can be, else the code page whose letters make one language's alphabet."""
    if data.isascii():
        return "utf-8"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        words = b" ".join(
            m[0]
            for m in islice(
                re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}", data), 20_000
            )
        )
    else:
        return "utf-8"
    counts = Counter(byte for byte in words if byte > 127)
    if (
        sum(len(c.encode()) for c in words.decode("utf-8", "ignore") if c > "\x7f")
        > 0.8 * counts.total()
    ):
        return "utf-8"  # but for a letter cut short, as at the end of a fixed-width field

    def misfits(page: str) -> int:
        letters = [(bytes([byte]).decode(page, "replace"), n) for byte, n in counts.items()]
        return min(
            sum(n for c, n in letters if c.lower() not in known and c not in _SIGNS)
            for known in _ALPHABETS
        )

    best = min(_CODE_PAGES, key=misfits)
    central = "".join(_ALPHABETS[:5])
    if misfits(best) <= 0.05 * counts.total():
        return best
    if all(
        c.isascii() or c.lower() in central or c in _SIGNS
        for c in words.decode("cp1250", "replace")
    ):
        return "cp1250"  # several of the region's languages in one file
    from charset_normalizer import from_bytes

    match = from_bytes(
        words, cp_isolation=["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257"]
    ).best()
    best = match.encoding if match else best
    warn(
        f"{name} does not state its encoding, and was read as {best}. If letters look wrong, pass "
        "encoding=."
    )
    return best


def checked_encoding(encoding: str) -> str:
    try:
        b"".decode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError):
        raise GeodesyError(
            f'Unknown encoding={encoding!r}. Use a name such as "cp1250" or "utf-8".'
        ) from None


def read_text(path: Path, encoding: str | None, longest_line: int) -> str:
    """The file's text with "\\n" line ends. Reading stops at the first line that is too long."""
    blocks, line = [], 0
    try:
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                ends = [at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0]
                if line + min(ends, default=len(block)) > longest_line:
                    raise GeodesyError(
                        f"{path.name} has a line of more than {longest_line:,} bytes, which is the "
                        "limit. Check that it is the right file, and that it has line breaks."
                    )
                line = (
                    len(block) - max(block.rfind(b"\n"), block.rfind(b"\r")) - 1
                    if ends
                    else line + len(block)
                )
                blocks.append(block)
    except OSError as error:
        raise GeodesyError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    data = b"".join(blocks)
    chosen = checked_encoding(encoding) if encoding else marked_encoding(data[:4000])
    if chosen is None and b"\0" in data:
        raise GeodesyError(f"Cannot read {path.name}: it is not a text file. Save it as CSV.")
    chosen = chosen or guess_encoding(data, path.name)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        raise GeodesyError(
            f"{path.name} is not valid {chosen} ({error}). Name its encoding with encoding=."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
