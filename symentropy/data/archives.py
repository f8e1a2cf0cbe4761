"""The members of a zip archive, unpacked no further than is asked.

zipfile unpacks all that it reads of a bzip2 or an LZMA member, and a few kilobytes of those can hold gigabytes.
"""

from __future__ import annotations

import struct
import zipfile
import zlib

from symentropy.errors import ParameterError

#: A member's own header, of which only the lengths of its name and its extra field are needed.
_LOCAL_HEADER = struct.Struct("<26xHH")
#: What comes before an LZMA stream: its three counts of bits, packed in one byte, and the size of its dictionary.
_LZMA_HEADER = struct.Struct("<4xBI")
#: The least dictionary that LZMA allows.
_LEAST_DICTIONARY = 4096


def unpacked(archive: bytes, member: zipfile.ZipInfo, most: int) -> bytes:
    """The first bytes of a member, up to so many. If those are all of it, they are checked against its CRC."""
    lengths = _LOCAL_HEADER.unpack_from(archive, member.header_offset)
    first, count = member.header_offset + _LOCAL_HEADER.size + sum(lengths), min(most, member.file_size)
    data = _decompressed(memoryview(archive)[first : first + member.compress_size], member.compress_type, count or 1)
    if len(data) != count or (count == member.file_size and zlib.crc32(data) != member.CRC):
        raise ValueError(f"its member {member.filename!r} fails its checksum")
    return data


def _decompressed(packed: memoryview, method: int, most: int) -> bytes:
    """bz2 and lzma are imported late, since Python may be built without them."""
    if method == zipfile.ZIP_STORED:
        return bytes(packed[:most])
    if method == zipfile.ZIP_DEFLATED:
        return zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, most)
    if method == zipfile.ZIP_BZIP2:
        import bz2

        return bz2.BZ2Decompressor().decompress(packed, most)
    if method != zipfile.ZIP_LZMA:
        raise ParameterError("the archive is damaged, or packed by an unknown method; save it with numpy.savez")
    import lzma

    bits, dictionary = _LZMA_HEADER.unpack_from(packed)
    options = {"lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    options |= {"id": lzma.FILTER_LZMA1, "dict_size": max(min(dictionary, most), _LEAST_DICTIONARY)}
    try:
        return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[options]).decompress(packed[_LZMA_HEADER.size :], most)
    except lzma.LZMAError as error:
        raise ValueError(error) from None
