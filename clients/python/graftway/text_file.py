"""Small text files, however an editor saved them."""

import codecs
import os
import pathlib
import re
from typing import TypeAlias

from graftway.errors import InvalidError

LocalPath: TypeAlias = os.PathLike[str]

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = [
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]
# A declaration that can be read as ASCII is not in UTF-16, whatever it says.
_DECLARATION = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["'](?!utf|ucs)([\w.:-]+)""", re.IGNORECASE)


def text_of(source: str | LocalPath) -> str:
    """A string is the text itself."""
    if isinstance(source, str):
        return source.lstrip("\ufeff")
    if not isinstance(source, os.PathLike):
        raise InvalidError(
            f"Give the text as a str or its file as a pathlib.Path, not a {type(source).__name__}."
        )
    return _decode(pathlib.Path(source).read_bytes(), file_name_of(source))


def file_name_of(source: object) -> str:
    """What the gateway's messages should call it."""
    return pathlib.Path(source).name if isinstance(source, os.PathLike) else ""


def _decode(data: bytes, file_name: str) -> str:
    """A code page that the file does not declare is not guessed."""
    encoding = encoding_of(data)
    fix = "Save it as UTF-8, or pass Path.read_text(encoding=...)."
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        message = f"{file_name}:{line}: this is not valid {encoding}. {fix}"
    except LookupError:
        message = f"{file_name}:1: {encoding!r} is not a known encoding. {fix}"
    raise InvalidError(message, reason="ENCODING")


def encoding_of(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding

    even_zeros, odd_zeros = data[0:1024:2].count(0), data[1:1024:2].count(0)
    if even_zeros or odd_zeros:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"

    declared = _DECLARATION.match(data)
    return declared[1].decode() if declared else "utf-8"
