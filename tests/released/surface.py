"""Lists all that battd offers to other programs, one item a line.

To record a new release: `python -m tests.released.surface > tests/data/released/X/surface.txt`.
"""

import argparse
import dataclasses
import enum
import inspect
import json
import time
import xml.etree.ElementTree as ET

import battd.client
import battd.testing
from battd.cli.main import build_parser as battctl_parser
from battd.daemon.main import build_parser as battd_parser
from battd.hardware.pack.protocols import registers
from battd.tray.main import build_parser as tray_parser
from testbed import REPOSITORY
from testbed.processes import open_rig


def python_names():
    for module in (battd.client, battd.testing):
        for name in module.__all__:
            yield from _members(f"python {module.__name__}.{name}", getattr(module, name))


def _members(prefix, kind):
    yield prefix
    if issubclass(kind, enum.Enum):
        yield from (f"{prefix}.{member.name} = {member.value}" for member in kind)
    elif issubclass(kind, Exception):
        yield from (f"{prefix} is a {base.__name__}" for base in kind.__mro__[1:-2])
    else:
        for name, function in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_") or name in ("__init__", "__enter__", "__aenter__"):
                yield from _parameters(f"{prefix}.{name}", function)
        if dataclasses.is_dataclass(kind):
            yield from (f"{prefix}.{field.name}" for field in dataclasses.fields(kind))


def _parameters(prefix, function):
    """A new argument without a default would break callers, so the required ones are one item."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    required = ", ".join(p.name for p in parameters if p.default is p.empty)
    yield f"{prefix}({required})" + " async" * inspect.iscoroutinefunction(function)
    for position, parameter in enumerate(parameters):
        if parameter.default is not parameter.empty:
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
            yield f"{prefix} takes {parameter.name}={parameter.default!r} at {place}"


def commands():
    for parser in (battctl_parser(), battd_parser(), tray_parser()):
        yield from _arguments(parser.prog, parser)


def _arguments(words, parser):
    yield f"command {words}"
    positions = iter(range(1, 10))
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from _arguments(f"{words} {name}", command)
            continue
        for name in action.option_strings or [f"argument {next(positions)}"]:
            yield f"command {words} {name}, values: {1 if action.nargs is None else action.nargs}"


def pack_registers():
    for table in (registers.Control, registers.Smart, registers.Capability, registers.Fault):
        yield from (f"register {table.__name__}.{r.name} = {r.value:#x}" for r in table)


def polkit_actions():
    policy = ET.parse(REPOSITORY / "dbus/org.battd.policy")
    return (f"polkit {action.get('id')}" for action in policy.iter("action"))


def bus_members(rig):
    for path in ("/org/battd/Battd1", *rig.bus.objects()):
        xml = rig.bus.call("Introspect", path=path, interface="org.freedesktop.DBus.Introspectable")
        for interface in ET.fromstring(xml).iter("interface"):
            yield f"bus {path} has {interface.get('name')}"
            for member in interface:
                types = [f"{a.get('direction', 'out')} {a.get('type')}" for a in member.iter("arg")]
                name = f"{interface.get('name')}.{member.get('name')}"
                yield f"bus {member.tag} {name} ({member.get('type') or ', '.join(types)})"


def config_keys(rig):
    for key, _, _, _, settable in rig.bus.call("GetSettings"):
        yield f"config {key}"
        if settable:
            yield f"config {key} can be set on the bus"


def json_keys(rig):
    trace, now = rig.folder / "trace.csv", int(time.time())
    rows = (f"{now - 9000 + 600 * n},{70 + n},1" for n in range(5))
    trace.write_text("\n".join(("time,percent,on_ac", *rows)))
    spare_pack = rig.folder / "spare"
    with battd.testing.FakePack(spare_pack) as pack:
        yield from _keys("FakePack.state", pack.state())
        for name, *words in (
            ("limit", "80"),
            ("mode", "limit"),
            ("policy", "parallel"),
            ("full", "--by", "+9h"),
            ("deadline add", "+10h"),
            ("deadline move", "2", "+11h"),
            ("deadline list",),
            ("deadline remove", "2"),
            ("schedule add", "mon 7:30"),
            ("schedule list",),
            ("schedule skip",),
            ("schedule remove", "3"),
            ("cancel",),
            ("status",),
            ("config",),
            ("history import", trace),
            ("history",),
            ("health",),
            ("explain",),
            ("report", rig.folder / "report.html"),
            ("history clear",),
            ("replay", trace),
            ("doctor", "--sysfs", rig.sysfs),
            ("sim compare", "--load", "2C"),
            ("sim ctl", "--link", spare_pack, "show"),
            ("pack show", "--pack", f"serial:{spare_pack}"),
        ):
            yield from _keys(name, rig.battctl_json(*name.split(), *words))
    yield from _keys("waybar", json.loads(rig.battctl("status", "--format", "waybar")))


def _keys(name, value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"json {name}: {path}{key}"
            yield from _keys(name, item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(name, item, path)


def surface():
    items = {*python_names(), *commands(), *pack_registers(), *polkit_actions()}
    with open_rig() as rig:
        rig.add_laptop()
        rig.start_with_pack()
        return items | {*bus_members(rig), *config_keys(rig), *json_keys(rig)}


if __name__ == "__main__":
    import contextlib
    import sys

    with contextlib.redirect_stdout(sys.stderr):  # the rig prints the daemon's log
        found = surface()
    print(*sorted(found), sep="\n")
