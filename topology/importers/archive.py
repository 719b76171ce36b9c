"""Layouts that come in a zip archive."""

import io
import lzma
import zipfile
import zlib

from blockpost.topology.problems import Problem, StationError

ZIP_MARK = b"PK\x03\x04"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


def packed_names(data: bytes) -> list[str]:
    """Empty unless the data is a sound archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.namelist()
    except _DAMAGE:
        return []


def unpack(data: bytes, name: str, source: str, limit: int) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(name) as file:
            if archive.getinfo(name).file_size <= limit:
                return file.read(limit)
    except KeyError:
        cause = f"is a zip archive with no {name} in it"
    except _DAMAGE:
        cause = "is a zip archive that is damaged or encrypted"
    else:
        cause = f"unpacks to more than the limit of {limit // 1024 // 1024} MiB"
    raise StationError(source, [Problem((), cause, "Check that it is the right file, and a whole copy.")])
