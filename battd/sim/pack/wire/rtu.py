"""Modbus RTU frames, as a server sees them."""

_LONGEST_FRAME = 256
_SHORTEST_FRAME = 4
_FIXED_LENGTHS = dict.fromkeys((1, 2, 3, 4, 5, 6), 8)
_BYTE_COUNT_AT = {15: 6, 16: 6, 23: 10}


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def seal(body: bytes) -> bytes:
    return body + crc16(body).to_bytes(2, "little")


def split_requests(stream: bytes, unit: int) -> tuple[list[bytes], bytes]:
    """The requests to `unit` without their CRCs, and the bytes that may yet begin one.

    A pty has no line timing, so frames are found by length and CRC, and all else is skipped.
    """
    requests = []
    consumed = 0
    start = stream.find(unit)
    while start >= 0:
        frame = _frame_at_start(stream[start : start + _LONGEST_FRAME])
        if frame:
            requests.append(frame[:-2])
            consumed = start + len(frame)
        start = stream.find(unit, max(consumed, start + 1))
    return requests, stream[consumed:][-_LONGEST_FRAME:]


def _frame_at_start(data: bytes) -> bytes | None:
    if len(data) < _SHORTEST_FRAME:
        return None
    function = data[1]
    length = _FIXED_LENGTHS.get(function, len(data))  # an unknown one ends where the bytes do
    if count_at := _BYTE_COUNT_AT.get(function):
        length = count_at + 3 + (data[count_at] if count_at < len(data) else 0)
    # Over a whole frame, its own CRC included, the CRC is zero.
    return data[:length] if length <= len(data) and crc16(data[:length]) == 0 else None
