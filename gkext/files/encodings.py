"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

from gkext.advice import argument
from gkext.errors import GeodesyError, warn
from gkext.files.atomic import PathLike, start_of
from gkext.files.evidence import narrowed
from gkext.text.names import names_an_area, names_an_identifier

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# General detectors misjudge a register's few short names. So each of these code pages, in this order,
# is held against the alphabets that it is used for.
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "ăâîşţ", "áéíóöőúüű", "äöüß")
_WESTERN = ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åæøäöé")
_CODE_PAGES = {
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp852": _CENTRAL[:-1],
    "cp1252": _WESTERN,
}
_OTHER_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257"]
_SIGNS = set("°²³§–—„“”‘’…€×\u00a0")
_BLOCK = 1 << 21


def existing(path: PathLike) -> Path:
    """The path, if there is such a file or folder."""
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
    even = head[:4000:2].count(0)
    odd = head[1:4000:2].count(0)
    if max(even, odd) > 0.3 * len(head[:4000]) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def start_of_text(path: Path, size: int, encoding: str | None = None) -> str:
    """The first ``size`` bytes, decoded well enough to search them for ASCII."""
    head = start_of(path, size)
    return head.decode(encoding or marked_encoding(head) or "latin-1", "ignore")


def guess_encoding(data: bytes, name: str) -> str:
    """UTF-8 if it can be, else a code page whose letters make one language's words. It warns of a doubt."""
    if data.isascii():
        return "utf-8"
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    found = re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}", data)
    words = b" ".join(match[0] for match in islice(found, 20_000))
    high_bytes = len(words) - len(words.decode("ascii", "ignore"))
    in_utf8 = len(words.decode("utf-8", "ignore").encode()) - (len(words) - high_bytes)
    if in_utf8 > 0.8 * high_bytes:
        return "utf-8"  # but for a letter cut short, as at the end of a fixed-width field
    is_latin = 2 * len(b"".join(re.findall(rb"[\x80-\xff]{4,}", words))) <= high_bytes
    texts = {page: words.decode(page, "replace") for page in _CODE_PAGES if is_latin}
    pages = [page for page, text in texts.items() if _is_in_one_of(text, _CODE_PAGES[page], 0.05)]
    if is_latin and not pages and _is_in_one_of(texts["cp1250"], ["".join(_CENTRAL)], 0):
        return "cp1250"  # several of the region's languages in one file

    def fits_no_break_space(page: str) -> bool:
        return page != "cp852" or not re.search(rb"\d\xa0\d", data)  # there it is a letter

    def has_no_strays(page: str) -> bool:
        return _is_in_one_of(texts[page], _CODE_PAGES[page], 0)

    def has_known_words(page: str) -> bool:
        return any(map(_is_a_registers_word, set(texts[page].split())))

    pages = narrowed(pages, fits_no_break_space, has_no_strays, has_known_words)
    if pages and len({texts[page] for page in pages}) == 1:
        return pages[0]
    return _guessed(words, pages, name, is_latin=is_latin)


def _is_in_one_of(text: str, alphabets: Iterable[str], strays: float) -> bool:
    """Whether one alphabet has all its letters but that share. A sign or a capital mid-word is astray."""
    letters = Counter(c for c in text.lower() if not c.isascii() and c not in _SIGNS)
    misplaced = len(re.findall(r"[^\W\d_²³][°²³§×][^\W\d_²³]|[^m\s]³", text))
    misplaced += sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    misfits = min(sum(n for c, n in letters.items() if c not in known) for known in alphabets)
    return misfits + misplaced <= strays * letters.total()


def _is_a_registers_word(word: str) -> bool:
    return not word.isascii() and (names_an_area(word) or names_an_identifier(word))


def _guessed(words: bytes, pages: list[str], name: str, *, is_latin: bool) -> str:
    """The first of the pages that remain, or a general detector's choice, with a warning."""
    from charset_normalizer import from_bytes

    if not pages:
        candidates = _OTHER_PAGES if is_latin else ["cp1251", "cp1253"]
        match = from_bytes(words, cp_isolation=candidates).best()
        pages = [match.encoding if match else "cp1250" if is_latin else "cp1251"]
    samples = {page: words.decode(page, "replace").split() for page in pages}
    differing = next(
        (forms for forms in zip(*samples.values(), strict=False) if len(set(forms)) > 1), ()
    )
    examples = {form: page for page, form in reversed(list(zip(pages, differing, strict=False)))}
    both = " or ".join(f"{form!r} in {page}" for form, page in reversed(examples.items()))
    warn(
        f"{name} does not state its encoding, and was read as {pages[0]}{both and f' (it has {both})'}.",
        "if letters look wrong, pass encoding=",
    )
    return pages[0]


def checked_encoding(encoding: str) -> str:
    """Python's name for the encoding, if it knows it."""
    try:
        b"".decode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError):
        raise GeodesyError(
            f'Unknown {argument("encoding", repr(encoding))}. Use a name such as "cp1250" or "utf-8".'
        ) from None


def _bytes_of(path: Path, longest_line: int) -> bytes:
    """The whole file, unless its start already has a line that is too long."""
    try:
        with path.open("rb") as file:
            _check_lines(file.read(min(longest_line + 1, _BLOCK)), longest_line, path.name)
        data = path.read_bytes()
    except OSError as error:
        raise GeodesyError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    _check_lines(data, longest_line, path.name)
    return data


def _check_lines(data: bytes, longest_line: int, name: str) -> None:
    start = 0
    while len(data) - start > longest_line:
        end = start + longest_line + 1
        last_break = data.rfind(b"\n", start, end)
        start = max(last_break, data.rfind(b"\r", max(start, last_break), end)) + 1
        if start == 0:
            raise GeodesyError(
                f"{name} has a line of more than {longest_line:,} bytes, which is the limit. Check "
                "that it is the right file, and that it has line breaks."
            )


def read_text(path: Path, encoding: str | None, longest_line: int) -> str:
    """The file's text with "\\n" line ends."""
    data = _bytes_of(path, longest_line)
    chosen = checked_encoding(encoding) if encoding else marked_encoding(data[:4000])
    if chosen is None and b"\0" in data:
        raise GeodesyError(f"Cannot read {path.name}: it is not a text file. Save it as CSV.")
    chosen = chosen or guess_encoding(data, path.name)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        raise GeodesyError(
            f"{path.name} is not valid {chosen} ({error}).", "name its encoding with encoding="
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
