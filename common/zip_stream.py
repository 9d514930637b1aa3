"""Writes a ZIP from front to back, without knowing the size of a member beforehand (PKWARE APPNOTE, section 4.3).

`zipfile` must be told before a member begins whether it may pass 2 GB, and then follows it with 64-bit sizes however
small it turns out. Java's `ZipInputStream`, as in Java 17, expects those only after a member that needs them. So here,
as in Java's own writer, each size is written in 64 bits only if it does not fit in 32.
"""

import stat
import struct
import zlib
from collections.abc import Iterable, Iterator
from datetime import date

ZIP64_FROM = 0xFFFFFFFF
"""The least size or offset that goes in the directory's ZIP64 fields."""

_SEE_ZIP64 = 0xFFFFFFFF
_MOST_MEMBERS = 0xFFFF
_PLAIN_VERSION, _ZIP64_VERSION, _MADE_ON_UNIX = 20, 45, 3 << 8
_SIZES_FOLLOW, _UTF8_NAME, _DEFLATED = 1 << 3, 1 << 11, 8
_PERMISSIONS = (stat.S_IFREG | 0o644) << 16


def chunks(members: Iterable[tuple[str, Iterable[bytes]]], day: date) -> Iterator[bytes]:
    """Each member is a path and its content, which is read only as it is sent."""
    midnight, dos_date = 0, (day.year - 1980) << 9 | day.month << 5 | day.day
    format_and_time = struct.pack("<4H", _SIZES_FOLLOW | _UTF8_NAME, _DEFLATED, midnight, dos_date)
    directory, offset = [], 0
    for path, content in members:
        name = path.encode()
        header = struct.pack("<4sH8s3L2H", b"PK\3\4", _PLAIN_VERSION, format_and_time, 0, 0, 0, len(name), 0) + name
        deflater, crc, size, packed = zlib.compressobj(wbits=-zlib.MAX_WBITS), 0, 0, 0
        unsent = header  # Held back, so that a download which fails at once has not begun.
        for chunk in content:
            crc, size = zlib.crc32(chunk, crc), size + len(chunk)
            data = deflater.compress(chunk)
            packed += len(data)
            if unsent or data:
                yield unsent + data
                unsent = b""
        rest = deflater.flush()
        packed += len(rest)
        descriptor = struct.pack("<4sL2Q" if max(packed, size) >= 2**32 else "<4s3L", b"PK\7\x08", crc, packed, size)
        yield unsent + rest + descriptor
        directory.append(_directory_entry(name, format_and_time, crc, size, packed, offset))
        offset += len(header) + packed + len(descriptor)
    listing = b"".join(directory)
    yield listing + _end_of_directory(len(directory), len(listing), offset)


def _directory_entry(name: bytes, format_and_time: bytes, crc: int, size: int, packed: int, offset: int) -> bytes:
    version, extra = _PLAIN_VERSION, b""
    if max(size, packed, offset) >= ZIP64_FROM:
        version, extra = _ZIP64_VERSION, struct.pack("<2H3Q", 1, 24, size, packed, offset)
        size = packed = offset = _SEE_ZIP64
    start = struct.pack("<4s2H8s3L", b"PK\1\2", _MADE_ON_UNIX | version, version, format_and_time, crc, packed, size)
    return start + struct.pack("<5H2L", len(name), len(extra), 0, 0, 0, _PERMISSIONS, offset) + name + extra


def _end_of_directory(members: int, size: int, offset: int) -> bytes:
    zip64 = b""
    if members >= _MOST_MEMBERS or max(size, offset) >= ZIP64_FROM:
        record = struct.pack("<2H2L4Q", _ZIP64_VERSION, _ZIP64_VERSION, 0, 0, members, members, size, offset)
        locator = struct.pack("<4sLQL", b"PK\6\7", 0, offset + size, 1)
        zip64 = struct.pack("<4sQ", b"PK\6\6", len(record)) + record + locator
        members, size, offset = _MOST_MEMBERS, _SEE_ZIP64, _SEE_ZIP64
    return zip64 + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, members, members, size, offset, 0)
