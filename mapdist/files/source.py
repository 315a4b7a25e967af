"""Open a file for reading: its compression, its encoding, and its name in errors."""

import codecs
import gzip
import importlib
import io
import itertools
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

#: Bytes read at a time.
BLOCK = 2**20
#: A gzip file may unpack to this many bytes, or to `MAX_RATIO` times its size if that is more.
ALWAYS_UNPACKED = 2**27
MAX_RATIO = 100

_PACKED = {
    b"BZh": "a bzip2 file",
    b"\xfd7zXZ": "an xz file",
    b"\x28\xb5\x2f\xfd": "a Zstandard file",
    b"PK\x03\x04": "a zip archive, .npz file or workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind (.xls)",
    b"PAR1": "a Parquet file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}


@contextmanager
def reading(path: FilePath) -> Iterator[tuple[bytes, Iterator[bytes]]]:
    """Give a file's first block and all its blocks, and put its name in any `ValueError`."""
    name = os.fspath(path)
    with open(name, "rb") as file:
        try:
            blocks = _unpacked(file) if file.peek(2).startswith(b"\x1f\x8b") else _blocks(file)
            head = next(blocks, b"")
            if not head:
                raise ValueError("the file is empty")
            yield head, itertools.chain([head], blocks)
        except ValueError as error:
            error.args = (f"{name}: {error}",)
            raise


def _blocks(file: io.BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: file.read(BLOCK), b"")


def unpacking_limit(size: int) -> int:
    """Return the most bytes that a file of this size may unpack to."""
    return max(ALWAYS_UNPACKED, MAX_RATIO * size)


def extra(module: str, what: str) -> Any:
    """Import a library of the extra ``files``, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"reading {what} needs {module.partition('.')[0]}; install it with "
            "pip install 'mapdist[files]'"
        ) from error


def _unpacked(file: io.BufferedReader) -> Iterator[bytes]:
    limit = unpacking_limit(os.fstat(file.fileno()).st_size)
    excess = f"it unpacks to over {limit:,} bytes, the limit for its size; unpack it first"
    try:
        with gzip.GzipFile(fileobj=file) as unpacking:
            yield from limited(_blocks(unpacking), limit, excess)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ValueError("the gzip data is cut short or damaged; copy the file again") from None


def limited(blocks: Iterator[bytes], limit: int, message: str) -> Iterator[bytes]:
    """Pass on the blocks, and raise `message` once they exceed `limit` bytes."""
    for block in blocks:
        limit -= len(block)
        if limit < 0:
            raise ValueError(message)
        yield block


def decoded(head: bytes, blocks: Iterator[bytes], wanted: str) -> Iterator[str]:
    """Yield the text, with plain spaces and newlines; refuse what is not text but `wanted`.

    Bytes of a legacy code page become surrogates: they can occur only in names and notes.
    """
    for magic, what in _PACKED.items():
        if head.startswith(magic):
            raise ValueError(f"this is {what}; give {wanted}")
    encoding = _encoding(head)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for block in itertools.chain(blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeDecodeError:
            raise ValueError(f"the {encoding} text is cut short or damaged; save it anew") from None
        if "\0" in text:
            raise ValueError(f"it holds NUL bytes, so it is binary or damaged; give {wanted}")
        if not text.isascii():
            text = text.replace("\ufeff", "").replace("\xa0", " ").replace("\u202f", " ")
        yield text.replace("\x1a", "")  # the end-of-file mark of DOS


def _encoding(head: bytes) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a byte-order mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"
