"""Public helpers for testing programs against battd's simulated hardware.

with FakePack(tmp_path / "pack", percent=60) as pack:
    pack.plug()  # and point the program under test at pack.link
"""

from battd.sim.pack.process.fake_pack import FakePack

__all__ = ["FakePack"]
