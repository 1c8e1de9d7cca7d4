"""/dev/i2c-N as an SmbusAdapter, through smbus2. The kernel adds and checks the PEC."""

import contextlib
import errno
import fcntl
from collections.abc import Iterator

from smbus2 import I2cFunc, SMBus

from battd.hardware.pack.errors import AddressBusy, PortClosed

_WORDS = I2cFunc.SMBUS_READ_WORD_DATA | I2cFunc.SMBUS_WRITE_WORD_DATA
_ABSENT = "there is no such bus; check its number with `i2cdetect -l`, and load i2c-dev"
_CAUSES = {
    errno.ENOENT: _ABSENT,
    errno.ENODEV: _ABSENT,
    errno.EACCES: "permission denied; give this user access to the device",
    errno.EPERM: "permission denied; run `sudo battctl pack allow`",
    errno.ENOTTY: "that is not an I²C bus; check the path",
    errno.EAGAIN: "another program holds the bus; stop it",
}


class I2cPort:
    def __init__(self, path: str, pec: bool) -> None:
        self._bus = SMBus()
        try:
            self._open(path, pec)
        except BaseException:
            self.close()  # smbus2 keeps the descriptor when its first ioctl fails
            raise

    def _open(self, path: str, pec: bool) -> None:
        bus = self._bus
        try:
            bus.open(path)
            assert bus.fd is not None
            # i2c-dev lets any number of programs in, and two would move each other's selection.
            fcntl.flock(bus.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if bus.funcs & _WORDS != _WORDS:
                raise PortClosed("the adapter cannot transfer SMBus words; use another")
            if pec and not bus.funcs & I2cFunc.SMBUS_PEC:
                raise PortClosed("the adapter has no PEC; use another, or set pack.pec = off")
            if pec:
                bus.enable_pec()
        except OSError as error:
            cause = _CAUSES.get(error.errno or 0, f"the bus cannot be opened ({error.strerror})")
            raise PortClosed(cause) from error

    def read_word(self, address: int, command: int) -> int:
        with self._transfer_to(address):
            return self._bus.read_word_data(address, command)

    def write_word(self, address: int, command: int, value: int) -> None:
        with self._transfer_to(address):
            self._bus.write_word_data(address, command, value)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._bus.close()

    @contextlib.contextmanager
    def _transfer_to(self, address: int) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # From a transfer, EBUSY means a stuck bus. smbus2 stores an address once it has it.
            if error.errno == errno.EBUSY and self._bus.address != address:
                raise AddressBusy(address) from error
            raise
