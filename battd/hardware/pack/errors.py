"""The pack's faults, kept apart from bugs in battd. Each message is a clause for `Reason`."""


class PackError(Exception):
    pass


class LinkDown(PackError):
    """No trustworthy exchange is possible."""


class PortClosed(LinkDown):
    """The device is absent, busy or gone."""


class AddressBusy(LinkDown):
    def __init__(self, address: int) -> None:
        super().__init__(
            f"address 0x{address:02X} is busy, as a kernel driver owns it; "
            "unbind that driver, or let it do the job and set no pack"
        )


class ForeignDevice(LinkDown):
    """Something answers, but it is not a battd controller."""


class Refused(PackError):
    """The controller understood the request and declined it."""


class BadData(PackError):
    """The link works, but the readings cannot be true."""
