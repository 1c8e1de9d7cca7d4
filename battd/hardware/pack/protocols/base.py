"""What the pack's driver needs from each kind of pack."""

from battd.hardware.device import Applied
from battd.hardware.pack.transport.link import Link
from battd.model.intent import Intent
from battd.model.settings.sections import PackSettings
from battd.model.snapshot import Reading

_POLL_S = 10  # nothing announces a plug


class PackProtocol:
    """It lasts for one connection, and any PackError ends that. By default a pack is only read."""

    def __init__(self, link: Link, settings: PackSettings) -> None:
        self._link, self.settings = link, settings

    async def sense(self) -> Reading:
        raise NotImplementedError

    async def apply(self, intent: Intent) -> Applied:
        return Applied(look_again_s=_POLL_S)

    async def release(self) -> None:
        """Hands control back to the pack."""
