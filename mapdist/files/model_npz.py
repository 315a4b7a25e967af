"""Model files written by `numpy.savez`."""

import io
import zipfile
import zlib

from mapdist.files.npy import parse_npy
from mapdist.files.schema import MAX_ARRAY_BYTES, TOO_LARGE, Fields, canonical

MAGIC = b"PK"


def parse(data: bytes) -> Fields:
    """Return the archive's fields; arrays that define nothing are left unread."""
    fields: Fields = []
    budget = MAX_ARRAY_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                name = member.filename.removesuffix(".npy")
                if not canonical(name):
                    fields.append((name, None))
                    continue
                budget -= member.file_size
                if budget < 0:
                    raise ValueError(TOO_LARGE)
                # Only these two methods are unpacked in bounded memory.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                with archive.open(member) as file:
                    fields.append((name, parse_npy(file.read(member.file_size))))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OverflowError):
        raise ValueError("the .npz archive is damaged; write it again with numpy.savez") from None
    return fields
