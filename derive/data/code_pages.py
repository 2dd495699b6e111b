"""The code page of a text file that is not Unicode."""

import re

# Those in which Windows and its spreadsheets save text.
_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "big5", "cp932", "cp949"),
]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_WESTERN_LETTERS = re.compile(r"[A-Za-zÀ-ÖØ-öø-ÿœŒšŠžŽ\u2019]+")
_SIGNS = "°µ±²³§€£\xa0\u2013\u2014\u2018\u201c\u201d«»¿¡ºª\xd7…®©™"
_SEEN_BYTES = 20_000


def code_page(content: bytes) -> tuple[str, str] | None:
    """Its name, and a note that shows the result; None if the content needs no guess."""
    if b"\0" in content[:400] or content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        return None
    try:
        content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    else:
        return None
    stretch = content[start : start + _SEEN_BYTES]
    lines = stretch.splitlines()[: -1 if len(stretch) == _SEEN_BYTES else None] or [stretch]
    sample = b"\n".join(line for line in lines if not line.isascii())
    name = "cp1252" if _is_western(sample) else _detected(sample)
    cells = re.split(r"[\n\t,;]", sample.decode(name, errors="replace"))
    example = next((cell for cell in cells if not cell.isascii()), "").strip()[:40]
    return name, (
        f"The file is not Unicode, and is read as {name}, which gives {example!r}. If that is "
        "garbled, use --encoding."
    )


def _is_western(sample: bytes) -> bool:
    """A few accents among plain letters. On so little text, a detector guesses wildly."""
    for raw in set(_WORD.findall(sample)):
        text = raw.decode("cp1252", errors="replace")
        letters = text.strip(_SIGNS).replace("\xa0", "")
        accents = sum(not letter.isascii() for letter in letters)
        if len(text) > 1 and len(raw) == sum(byte > 127 for byte in raw):
            return False
        if letters and not (
            _WESTERN_LETTERS.fullmatch(letters) and 2 * accents <= len(letters) + 1
        ):
            return False
    return True


def _detected(sample: bytes) -> str:
    from charset_normalizer import from_bytes  # seldom needed

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
