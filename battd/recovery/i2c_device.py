"""SMBus words through i2c-dev with the standard library alone, for `battd --restore`."""

import ctypes
import fcntl

# From linux/i2c-dev.h and linux/i2c.h.
_I2C_SLAVE, _I2C_PEC, _I2C_SMBUS = 0x0703, 0x0708, 0x0720
_WRITE, _READ, _WORD_DATA = 0, 1, 3
_Data = ctypes.c_uint16 * 17  # as large as the kernel's union


class _Transfer(ctypes.Structure):
    _fields_ = (
        ("read_write", ctypes.c_uint8),
        ("command", ctypes.c_uint8),
        ("size", ctypes.c_uint32),
        ("data", ctypes.POINTER(_Data)),
    )


class BareDevice:
    """Every failure is an OSError."""

    def __init__(self, bus: int, address: int, pec: bool) -> None:
        self._bus = bus
        fcntl.ioctl(bus, _I2C_SLAVE, address)
        fcntl.ioctl(bus, _I2C_PEC, int(pec))

    def read(self, command: int) -> int:
        return self._transfer(_READ, command, 0)

    def write(self, command: int, value: int) -> None:
        self._transfer(_WRITE, command, value)

    def _transfer(self, direction: int, command: int, value: int) -> int:
        data = _Data(value)
        request = _Transfer(direction, command, _WORD_DATA, ctypes.pointer(data))
        fcntl.ioctl(self._bus, _I2C_SMBUS, request)
        return int(data[0])
