"""The pack's faults, kept apart from bugs in battd. Each message is a clause for `Reason`."""


class PackError(Exception):
    pass


class LinkDown(PackError):
    """No trustworthy exchange is possible."""


class PortClosed(LinkDown):
    """The device is absent, busy or gone."""


class ForeignDevice(LinkDown):
    """Something answers, but it is not a battd controller."""


class Refused(PackError):
    """The controller understood the request and declined it."""


class BadData(PackError):
    """The link works, but the readings cannot be true."""
