"""The menu's second part: the limit, the mode and the discharge policy."""

from collections.abc import Mapping
from functools import partial

from battd.bus.client import Client
from battd.model.constants import Mode, Policy, State
from battd.tray import actions
from battd.tray.actions import Action
from battd.tray.desktop.dbusmenu import Item
from battd.tray.menu.state import MenuState
from battd.tray.text import note, sections, sentence, titled

_USUAL_LIMITS = (50, 60, 70, 75, 80, 85, 90, 95)
_PAUSES = {1: "a day", 3: "three days", 7: "a week"}
_MODES: Mapping[str, str] = {
    Mode.ADAPTIVE: "Adaptive: full when you usually leave (suggested)",
    Mode.LONGEVITY: "Longevity: full only when you will need it",
    Mode.LIMIT: "Limit: full only when you ask",
    Mode.FULL: "Full: always charge to 100%",
}
_WAKES = "Adaptive and Longevity wake a sleeping machine briefly to top off."
_PROCEDURES = {
    "drain": "Discharge to the limit now",
    "calibrate": "Calibrate the gauge (takes hours)",
}


def settings_items(scene: MenuState) -> list[Item]:
    charging = [] if scene.view.top_off_refusal else [_limit(scene), _mode(scene)]
    return [*charging, *_policy(scene)]


def suggestion(scene: MenuState) -> list[Item]:
    """Until the user has chosen a mode, any mode: installing battd changes nothing."""
    view, status = scene.view, scene.status
    unchosen = any(
        s.key == "charge.mode" and s.source in ("default", "found") for s in view.settings
    )
    if not unchosen or view.offered("charge.mode").get(Mode.ADAPTIVE) != "":
        return []
    gist = f"It learns when you leave, and holds at {status.limit}% till then."
    adopt = scene.asks(partial(Client.set_mode, mode=Mode.ADAPTIVE))
    return [
        Item("suggestion", "Use adaptive charging (suggested)", adopt),
        *note("adaptive", f"{gist} It wakes a sleeping machine briefly to top off."),
    ]


def _radio(scene: MenuState, key: str, label: str, checked: bool, action: Action | None) -> Item:
    return Item(key, label, action and scene.asks(action), toggle="radio", checked=checked)


def _limit(scene: MenuState) -> Item:
    status, offered = scene.status, scene.view.offered("charge.limit")
    current = None if status.mode == Mode.FULL or status.limit == 100 else status.limit
    able = [
        int(n) for n, refusal in offered.items() if n.isdecimal() and not refusal and n != "100"
    ]
    if not offered or len(able) > len(_USUAL_LIMITS) + 2:
        able = [level for level in _USUAL_LIMITS if not offered.get(str(level))]
    levels = [
        _radio(scene, str(n), f"{n}%", n == current, partial(actions.hold_at, percent=n))
        for n in sorted({*able, *filter(None, [current])})
    ]
    off = partial(Client.set_mode, mode=Mode.FULL)
    levels.append(_radio(scene, "off", "No limit", current is None, off))

    label = f"Limit: {current}%" if current else "Limit: none"
    pauses = [
        Item(f"pause {days}", f"No limit for {length}", partial(scene.controls.hold_off, days))
        for days, length in _PAUSES.items()
        if current
    ]
    if status.override_limit and status.override_until:
        brief = "none" if status.override_limit == 100 else f"{status.override_limit}%"
        label = f"Limit: {brief} until {scene.time(status.override_until)}"
        back = f"Back to {f'{current}%' if current else 'no limit'} now"
        pauses.insert(0, Item("resume", back, scene.asks(Client.end_override)))
    return Item("limit", label, children=sections(levels, pauses, _procedures(scene, current)))


def _procedures(scene: MenuState, limit: int | None) -> list[Item]:
    status, offered = scene.status, scene.view.offered("procedure")
    items = []
    for name, label in _PROCEDURES.items():
        if offered.get(name) == "":
            useful = name != "drain" or (status.percent or 0) > (limit or 100) + 1
            idle = status.state not in (State.DRAINING, State.CALIBRATING)
            start = scene.asks(partial(Client.start_procedure, name=name))
            items.append(Item(name, label, start if useful and idle else None))
    return items


def _choices(
    scene: MenuState, labels: Mapping[str, str], key: str, current: str | None
) -> tuple[list[Item], list[Item]]:
    """The radio items, with any that only a later release knows; and why some are disabled."""
    offered = scene.view.offered(key)
    items = [
        _radio(
            scene,
            name,
            labels.get(name) or titled(name),
            name == current,
            None if offered.get(name) else partial(Client.set_settings, values={key: name}),
        )
        for name in dict.fromkeys(filter(None, (*labels, *offered, current)))
    ]
    refusals = dict.fromkeys(map(sentence, filter(None, offered.values())))
    return items, note("refused", " ".join(refusals))


def _mode(scene: MenuState) -> Item:
    mode = scene.status.mode
    items, refusals = _choices(scene, _MODES, "charge.mode", mode)
    children = sections(items, note("wakes", _WAKES), refusals)
    return Item("mode", f"Mode: {titled(mode or 'unknown')}", children=children)


def _policy(scene: MenuState) -> list[Item]:
    status, offered = scene.status, scene.view.offered("discharge.policy")
    possible = [name for name, refusal in offered.items() if not refusal and name != Policy.AUTO]
    if not status.clusters or (offered and not possible):
        return []
    labels = {policy.value: titled(policy) for policy in Policy}
    labels[Policy.AUTO] += " (suggested)"
    items, refusals = _choices(scene, labels, "discharge.policy", status.policy)
    label = f"Discharge policy: {titled(status.policy or 'unknown')}"
    return [Item("policy", label, children=sections(items, refusals))]
