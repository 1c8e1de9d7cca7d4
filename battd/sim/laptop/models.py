"""The simulated laptop models, and what the firmware of each really does."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from battd.sim.laptop.drivers import apple, cros, custom_mode, end_only, pairs, switches, thinkpad
from battd.sim.laptop.drivers.base import Driver
from battd.sim.laptop.readings import Gauge


@dataclass(frozen=True, slots=True)
class Model:
    summary: str
    driver: type[Driver]
    vendor: str
    product: str
    # What really works, whatever the files offer.
    stops_at: Collection[int] = ()  # the limits that it can hold, 100 included
    switch_level: int | None = None
    can_inhibit: bool = False
    inhibit_ends_on_unplug: bool = False
    can_force_discharge: bool = False
    obeys: bool = True  # False: it accepts every limit and ignores it
    locked: bool = False  # it refuses every write
    forgets_on_resume: bool = False
    holds_when_off: bool = True
    has_tool: bool = False
    # How it looks in sysfs.
    batteries: Mapping[str, float] = field(default_factory=lambda: {"BAT0": 52.0})  # Wh when full
    adapter: str | None = "AC"
    gauge: Gauge = "energy"
    has_temperature: bool = False
    held_status: str = "Not charging"

    @property
    def drains_to_limit(self) -> bool:
        return self.driver.drains and bool(self.stops_at)


def _from(lowest: int) -> range:
    return range(lowest, 101)


_THINKPAD = Model(
    "ThinkPad: thresholds that must be written in order, inhibit and forced discharge",
    thinkpad.ThinkPad, "LENOVO", "ThinkPad T14", _from(1),
    can_inhibit=True, inhibit_ends_on_unplug=True, can_force_discharge=True,
)  # fmt: skip
_CROS = Model(
    "Chromebook: thresholds and behaviour; drains to the limit, and forgets it when off",
    cros.CrosV3, "Google", "Chromebook", _from(0), gauge="charge", holds_when_off=False,
    can_inhibit=True, inhibit_ends_on_unplug=True, can_force_discharge=True,
)  # fmt: skip
_FRAMEWORK = Model(
    "Framework: the firmware drops what sysfs sets, and obeys framework_tool",
    cros.Framework, "Framework", "Laptop 13", _from(25),
    has_tool=True, batteries={"BAT1": 55.0}, adapter="ACAD", gauge="charge",
)  # fmt: skip
_MAC = Model(
    "MacBook on Asahi Linux: 80% or no limit, inhibit and forced discharge",
    apple.Mac, "Apple Inc.", "MacBook Air", (80, 100), can_inhibit=True, can_force_discharge=True,
    batteries={"macsmc-battery": 50.0}, adapter="macsmc-ac", gauge="macsmc", has_temperature=True,
)  # fmt: skip
_DELL = Model(
    "Dell: thresholds count only in the mode Custom, and are clamped silently",
    custom_mode.Dell, "Dell Inc.", "Latitude 7440", _from(55), gauge="charge", has_temperature=True,
)  # fmt: skip
_ASUS = Model(
    "ASUS: a stop threshold that is lost on resume, while the file still shows it",
    end_only.Asus, "ASUSTeK COMPUTER INC.", "Zenbook 14", _from(0),
    forgets_on_resume=True, adapter="AC0",
)  # fmt: skip
_TWO = {"BAT0": 24.0, "BAT1": 48.0}

MODELS: Mapping[str, Model] = {
    "thinkpad": _THINKPAD,
    "thinkpad-dual": replace(
        _THINKPAD, summary="ThinkPad with two batteries: forced discharge chooses the source",
        product="ThinkPad W520", batteries=_TWO,
    ),
    "thinkpad-dual-stubborn": replace(
        _THINKPAD, summary="ThinkPad with two batteries: the firmware alone chooses the source",
        driver=thinkpad.ThinkPadStubborn, product="ThinkPad T450", batteries=_TWO,
    ),
    "thinkpad-misreport": replace(
        _THINKPAD, summary="ThinkPad that misreports its start threshold, yet obeys it",
        driver=thinkpad.ThinkPadMisreporting, product="ThinkPad E480",
    ),
    "thinkpad-old-names": Model(
        "ThinkPad on an old kernel: thresholds under their old names, and no behaviour",
        thinkpad.ThinkPadOldNames, "LENOVO", "ThinkPad X270", _from(1), held_status="Unknown",
    ),
    "thinkpad-legacy": Model(
        "ThinkPad with tp_smapi: one threshold pushes the other, and an inhibit has a timer",
        thinkpad.Smapi, "LENOVO", "ThinkPad X201", _from(6),
        can_inhibit=True, can_force_discharge=True, held_status="Unknown",
    ),
    "lenovo": Model(
        "IdeaPad: the charge type Long_Life holds 80%",
        switches.Lenovo, "LENOVO", "IdeaPad Slim 5", (80, 100), switch_level=80, adapter="ADP0",
    ),
    "lenovo-legacy": Model(
        "IdeaPad on an older kernel: conservation mode holds 60%",
        switches.LenovoLegacy, "LENOVO", "IdeaPad 5", (60, 100), switch_level=60, adapter="ADP0",
    ),
    "huawei": Model(
        "Huawei: both thresholds in one file, lost on resume",
        pairs.Huawei, "HUAWEI", "MateBook 14", _from(0), forgets_on_resume=True, gauge="charge",
    ),
    "msi": Model(
        "MSI: one register behind both thresholds, which stay 10 apart",
        pairs.Msi, "Micro-Star International Co., Ltd.", "Modern 14", _from(10),
        batteries={"BAT1": 52.0}, adapter="ADP1", gauge="charge",
    ),
    "samsung": Model(
        "Samsung: the battery life extender holds 80%",
        switches.Samsung, "SAMSUNG ELECTRONICS CO., LTD.", "900X3C", (80, 100), switch_level=80,
        batteries={"BAT1": 44.0}, adapter="ADP1", gauge="charge",
    ),
    "lg": Model(
        "LG Gram: 80% or 100% and nothing else, lost on resume",
        end_only.Lg, "LG Electronics", "gram 16", (80, 100),
        forgets_on_resume=True, batteries={"CMB0": 72.0}, adapter="ADP1",
    ),
    "sony": Model(
        "Sony VAIO: rounds a limit up to 50%, 80% or 100%",
        switches.Sony, "Sony Corporation", "VAIO Pro 13", (50, 80, 100), adapter="ADP1",
    ),
    "system76": Model(
        "System76: ignores thresholds that cross, and forgets them when off and unplugged",
        pairs.System76, "System76", "Lemur Pro", _from(1), gauge="charge",
    ),
    "toshiba": Model(
        "Toshiba: rounds a limit to 80% or 100%",
        end_only.Toshiba, "TOSHIBA", "PORTEGE Z830", (80, 100),
        batteries={"BAT1": 47.0}, adapter="ADP1",
    ),
    "cros-ec": _CROS,
    "cros-ec-v2": replace(
        _CROS, summary="Older Chromebook: a stop threshold and behaviour", driver=cros.CrosV2
    ),
    "cros-ec-v1": replace(
        _CROS, summary="Oldest Chromebook: behaviour only", driver=cros.CrosV1, stops_at=()
    ),
    "framework": _FRAMEWORK,
    "framework-no-tool": replace(
        _FRAMEWORK, summary="Framework without framework_tool: nothing that sysfs sets lasts",
        stops_at=(), obeys=False, has_tool=False,
    ),
    "macbook": _MAC,
    "macbook-old": replace(
        _MAC, summary="MacBook with older firmware: any limit from 10%, and it drains to it",
        driver=apple.MacOld, stops_at=_from(10),
    ),
    "macbook-mainline": replace(
        _MAC, summary="MacBook on a mainline kernel: behaviour only",
        driver=apple.MacMainline, stops_at=(),
    ),
    "dell": _DELL,
    "dell-locked": replace(
        _DELL, summary="Dell with a BIOS password, which blocks every write",
        driver=custom_mode.DellLocked, stops_at=(), locked=True,
    ),
    "wilco-ec": Model(
        "Dell Chromebook: the mode and thresholds are on the charger, not the battery",
        custom_mode.Wilco, "Dell Inc.", "Sarien", _from(55), gauge="charge",
    ),
    "tuxedo": Model(
        "TUXEDO: rounds thresholds to listed levels, which count only in the mode Custom",
        custom_mode.Tuxedo, "TUXEDO", "Aura 15", (60, 70, 80, 90, 100), gauge="charge",
    ),
    "asus": _ASUS,
    "asus-unreadable": replace(
        _ASUS, summary="ASUS on a new kernel: the threshold cannot be read until it is written",
        driver=end_only.AsusUnreadable, batteries={"BATT": 63.0},
    ),
    "asus-fixed": replace(
        _ASUS, summary="ASUS that accepts any limit, and obeys only 40%, 60% and 80%",
        driver=end_only.AsusFixed, stops_at=(40, 60, 80, 100),
    ),
    "fujitsu": Model(
        "Fujitsu: a stop threshold from 50%",
        end_only.Fujitsu, "FUJITSU CLIENT COMPUTING LIMITED", "LIFEBOOK E5412", _from(50),
        batteries={"CMB1": 51.0}, gauge="charge",
    ),
    "galaxybook": Model(
        "Galaxy Book: a stop threshold; one under 30% switches the limit off",
        end_only.GalaxyBook, "SAMSUNG ELECTRONICS CO., LTD.", "Galaxy Book3", _from(30),
        batteries={"BAT1": 54.0}, adapter="ADP1", gauge="charge",
    ),
    "deaf": Model(
        "A laptop that accepts thresholds and ignores them",
        pairs.Deaf, "Generic", "Laptop", obeys=False,
    ),
    "plain": Model("A laptop with no charge control", Driver, "Generic", "Laptop"),
    "desktop": Model(
        "A desktop with no battery", Driver, "Generic", "Desktop", batteries={}, adapter=None
    ),
}  # fmt: skip
