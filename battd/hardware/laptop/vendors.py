"""Each driver's files and quirks, as data. docs/hardware.md is made from this table.

The facts are from the Linux 6.12 drivers (and Asahi's, tp_smapi and tuxedo-drivers) and from TLP's
manual. Paths are relative to /sys; `{dir}` is the battery's folder and `{name}` its name.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from battd.model.capabilities import WhenOff

END = "{dir}/charge_control_end_threshold"
START = "{dir}/charge_control_start_threshold"
_SMAPI = "devices/platform/smapi/{name}"
_WILCO = "class/power_supply/wilco-charger"
_IDEAPAD = "bus/platform/drivers/ideapad_acpi"
_CROS = "bus/platform/devices/cros-charge-control.*.auto/driver"


def _span(lowest: int, highest: int) -> range:
    return range(lowest, highest + 1)


@dataclass(frozen=True, slots=True)
class ModeFile:
    """A mode that is on or off, and holds one level."""

    path: str
    on: str = "1"
    off: str = "0"


_LONG_LIFE = ModeFile("{dir}/charge_types", on="Long_Life", off="Standard")


@dataclass(frozen=True, slots=True)
class Vendor:
    name: str
    driver: str
    marker: str = ""  # a pattern that must match; the files below must exist as well
    known_by_custom: bool = False  # a start threshold and the mode Custom stand in for the marker
    maker: str = ""  # how DMI's sys_vendor begins, in lower case
    needs: str = ""  # what provides the driver, for `battctl doctor`
    # The mechanisms. The first whose file exists is used.
    tool: str = ""
    pair: str = ""  # both thresholds in one file
    end: Sequence[str] = (END, "{dir}/charge_stop_threshold")
    start: Sequence[str] = (START, "{dir}/charge_start_threshold")
    switch: ModeFile | None = None
    custom: str = "{dir}/charge_types"  # must say Custom for the thresholds to count
    smapi: str = ""  # the folder of tp_smapi's stand-ins for charge_behaviour
    # The quirks.
    limits: Sequence[int] = _span(1, 100)
    starts: Sequence[int] = _span(0, 99)
    start_gap: int = 1
    start_follows: bool = False
    no_limit: tuple[int, int | None] = (100, None)  # the end, and the start if it is fixed
    mode_may_reach: int = 0
    drains: bool = False
    inhibit_ends_on_unplug: bool = False
    has_behaviour: bool = True
    shared: bool = False
    misreports: bool = False
    when_off: WhenOff = WhenOff.KEEPS_IT
    if_ignored: str = ""


VENDORS = (
    Vendor(
        "thinkpad",
        "thinkpad_acpi",
        marker="devices/platform/thinkpad_acpi",
        maker="lenovo",
        needs="thinkpad_acpi on a ThinkPad (tp_smapi before 2011), ideapad_laptop on others",
        inhibit_ends_on_unplug=True,
        misreports=True,
        if_ignored="Update the embedded controller's firmware.",
    ),
    Vendor(
        "thinkpad-legacy",
        "tp_smapi",
        end=(f"{_SMAPI}/stop_charge_thresh",),
        start=(f"{_SMAPI}/start_charge_thresh",),
        smapi=_SMAPI,
        limits=_span(6, 100),
        starts=_span(2, 96),
        start_gap=4,
    ),
    Vendor(
        "lenovo",
        "ideapad_laptop",
        marker=_IDEAPAD,
        end=(),
        switch=_LONG_LIFE,
        limits=(60, 100),
        mode_may_reach=80,
        shared=True,
        if_ignored="Some models have the switch and ignore it.",
    ),
    Vendor(
        "lenovo-legacy",
        "ideapad_laptop",
        end=(),
        switch=ModeFile(f"{_IDEAPAD}/VPC*/conservation_mode"),
        limits=(60, 100),
        mode_may_reach=80,
        shared=True,
        if_ignored="Some models have the switch and ignore it.",
    ),
    Vendor(
        "huawei",
        "huawei_wmi",
        marker="devices/platform/huawei-wmi",
        maker="huawei",
        needs="huawei_wmi",
        pair="devices/platform/huawei-wmi/charge_control_thresholds",
        no_limit=(100, 0),
        shared=True,
    ),
    Vendor(
        "msi",
        "msi_ec",
        marker="module/msi_ec",
        maker="micro-star",
        needs="msi_ec, which loads only on the firmware versions that it lists",
        limits=_span(10, 100),
        start_gap=10,
        start_follows=True,
    ),
    Vendor(
        "samsung",
        "samsung_laptop",
        maker="samsung",
        needs="samsung_laptop, or samsung_galaxybook on a Galaxy Book",
        end=(),
        switch=ModeFile("devices/platform/samsung/battery_life_extender"),
        limits=(80, 100),
        shared=True,
    ),
    Vendor(
        "lg",
        "lg_laptop",
        marker="devices/platform/lg-laptop",
        maker="lg",
        needs="lg_laptop, from Linux 5.18 (broken from 6.9 until 6.10.7)",
        limits=(80, 100),
        shared=True,
    ),
    Vendor(
        "sony",
        "sony_laptop",
        maker="sony",
        needs="sony_laptop",
        end=("devices/platform/sony-laptop/battery_care_limiter",),
        start=(),
        limits=(50, 80, 100),
        no_limit=(0, None),
        shared=True,
    ),
    Vendor(
        "system76",
        "system76_acpi",
        marker="module/system76_acpi",
        maker="system76",
        needs="system76_acpi, with the open EC firmware",
        when_off=WhenOff.KEEPS_IT_UNTIL_UNPLUGGED,
    ),
    Vendor(
        "toshiba",
        "toshiba_acpi",
        marker="module/toshiba_acpi",
        maker="toshiba",
        needs="toshiba_acpi, from Linux 6.0",
        limits=(80, 100),
    ),
    Vendor(
        "framework",
        "framework_tool",
        maker="framework",
        needs="framework_tool, or cros_charge_control with probe_with_fwk_charge_control=1",
        tool="framework_tool",
        end=(),
        limits=_span(25, 100),
        start_gap=5,
        start_follows=True,
        drains=True,
        has_behaviour=False,  # the firmware undoes it, and any write replaces the tool's limit
        when_off=WhenOff.KEEPS_IT_UNTIL_BOOT,
    ),
    Vendor(
        "cros-ec",
        "cros_charge_control",
        marker=_CROS,
        maker="google",
        needs="cros_charge_control, from Linux 6.12",
        no_limit=(100, 0),
        drains=True,
        inhibit_ends_on_unplug=True,
        when_off=WhenOff.LOSES_IT,
        if_ignored="Newer Framework firmware drops it: install framework_tool.",
    ),
    Vendor(
        "macbook",
        "macsmc_power",
        marker="class/power_supply/macsmc-battery",
        maker="apple",
        needs="macsmc_power, on Apple silicon only",
        limits=(80, 100),  # older firmware takes more, and drains to them
        start_gap=5,
        start_follows=True,
        drains=True,
    ),
    Vendor(
        "dell",
        "dell_laptop",
        marker="module/dell_laptop",
        known_by_custom=True,
        maker="dell",
        needs="dell_laptop, from Linux 6.12, and no BIOS admin password",
        limits=_span(55, 100),
        starts=_span(50, 95),
        start_gap=5,
        if_ignored="Turn off Advanced Battery Charge, and any admin password, in the BIOS.",
    ),
    Vendor(
        "wilco-ec",
        "wilco_charger",
        end=(f"{_WILCO}/charge_control_end_threshold",),
        start=(f"{_WILCO}/charge_control_start_threshold",),
        custom=f"{_WILCO}/charge_type",
        limits=_span(55, 100),
        starts=_span(50, 95),
        start_gap=5,
        shared=True,
    ),
    Vendor(
        "tuxedo",
        "clevo_acpi",
        marker="{dir}/charge_control_end_available_thresholds",
        maker="tuxedo",
        needs="clevo_acpi, from tuxedo-drivers, on a Clevo chassis",
        custom="{dir}/charge_type",
        limits=(60, 70, 80, 90, 100),
        starts=(40, 50, 60, 70, 80, 95),
    ),
    Vendor(
        "fujitsu",
        "fujitsu_laptop",
        marker="module/fujitsu_laptop",
        maker="fujitsu",
        needs="fujitsu_laptop",
        limits=_span(50, 100),
    ),
    Vendor(
        "galaxybook",
        "samsung_galaxybook",
        marker="module/samsung_galaxybook",
        limits=_span(30, 100),  # a lower one may turn the limit off
    ),
    # Last, since this module also loads on other makers' machines.
    Vendor(
        "asus",
        "asus_wmi",
        marker="module/asus_wmi",
        maker="asus",
        needs="asus_wmi",
        when_off=WhenOff.LOSES_IT_AT_POWER_ON,
        if_ignored="Some models obey only 40, 60 and 80.",
    ),
    Vendor("standard", "any other", switch=_LONG_LIFE),
)
