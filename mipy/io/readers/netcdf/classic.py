"""The length that a netCDF-3 file should have. The library reads a cut one as zeros."""

import math
from typing import IO

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def expected_size(file: IO[bytes]) -> int:
    """Where the last value ends according to the header; 0 for a netCDF-4 file."""
    magic = file.read(4)
    if not magic.startswith(b"CDF"):
        return 0
    count_width, offset_width = (8 if magic[3] == 5 else 4), (4 if magic[3] == 1 else 8)

    def number(width: int = count_width) -> int:
        if len(field := file.read(width)) < width:
            raise EOFError("the header is incomplete")
        return int.from_bytes(field)

    def skip(item_size: int = 1) -> None:
        file.seek(_padded(number() * item_size), 1)

    def entries() -> range:
        number(4)
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip()
            skip(_TYPE_SIZES[number(4)])

    records, lengths = number(), []
    for _ in entries():
        skip()
        lengths.append(number())
    skip_attributes()
    ends, slabs = [0], []
    for _ in entries():
        skip()
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        number()
        end = number(offset_width) + size
        if shape[:1] == [0]:
            slabs.append((end, size))
        else:
            ends.append(end)
    streaming = records == 256**count_width - 1
    if slabs and records and not streaming:
        stride = sum(_padded(size) for _, size in slabs) if slabs[1:] else slabs[0][1]
        ends += [end + (records - 1) * stride for end, _ in slabs]
    return max(ends)


def _padded(size: int) -> int:
    return size + -size % 4
