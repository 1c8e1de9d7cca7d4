"""What each setting means, in a line: for `battctl config show`, completions and battd.toml(5)."""

_SECTIONS = {
    "charge": {
        "mode": "how the battery is charged",
        "limit": "the level at which charging stops, in every mode but full",
        "start": "the level below which charging starts again; auto is 5 points below the limit",
        "limit_at_cv": "let the limit follow the learned level at which the charge begins to slow",
        "battery_limits": "limits for single batteries",
        "mode_level": "the level that an IdeaPad's conservation mode holds; auto assumes 60%",
        "drain": "discharge on the charger whenever the level is above the limit",
        "calibration_floor": "the level to which a calibration discharges",
        "pause_above": "the battery temperature at which charging pauses",
        "pause_hysteresis": "how much cooler the battery must be for charging to resume",
        "pause_floor": "the level below which it charges however hot it is",
        "buffer": "the share added to the estimated time of a top-off",
        "linger": "how long a top-off lasts past its deadline",
        "unplug_grace": "an unplug shorter than this does not end a top-off",
        "cv_start": "where constant current gives way to constant voltage, until that is learned",
        "cv_time_constant": "how fast the current then decays, until that is learned",
        "termination": "the current at which the charger stops, until that is learned",
        "rates": "the charger's current at each temperature; it only times the top-off",
    },
    "discharge": {
        "policy": "which of a pack's clusters carry the load",
        "margin": "how far above its cutoff a cell is relieved",
        "peak_load": "the most that the machine can draw; auto goes by the last few minutes",
        "diode_drop": "what joined clusters lose, with diode wiring",
        "choose_source": "choose between a laptop's two batteries, where the firmware obeys",
        "source_floor": "the level below which neither of a laptop's batteries is chosen",
    },
    "discharge.fixed_time": {
        "work": "how long each cluster works",
        "rest": "the least that it then rests",
        "min_cell_voltage": "a cluster whose unloaded cells are under this is skipped",
    },
    "discharge.capacity_driven": {
        "min_cell_voltage": "a cluster works until a cell falls to this",
        "recovery": "how far above that the next must stay under the load, to take over",
    },
    "discharge.workload_driven": {
        "light_load": "the use of CPU or disk below which the load is light again",
        "heavy_load": "the use of CPU or disk above which the load is heavy",
        "light_current": "the current under which the load is light, whatever the use",
        "heavy_current": "the current from which the load is heavy, whatever the use",
        "smoothing": "the time over which the load is averaged",
        "slot": "the length of a turn under a heavy load",
    },
    "discharge.voltage_adaptive": {
        "slot": "the length of a turn, among clusters of equal voltage",
        "gain": "how much longer a turn is for each volt above the others",
    },
    "balance": {
        "method": "how a pack's high cells are bled; off also turns the overcharge stop off",
        "voltage_range": "the voltage above the lowest cell that fuzzy counts as very large",
        "impedance_range": "the rise in impedance that fuzzy counts as very large",
        "start_above": "how far above the lowest cell bleeding starts",
        "stop_below": "how near to the lowest cell bleeding stops",
        "capacity_spread": "the most that is put down to cells of unequal capacity",
        "min_level": "the charge below which no cell is bled, except to stop an overcharge",
        "pause_above": "the temperature at which bleeding pauses",
        "full_cell_voltage": "the charger's voltage for one cell",
        "overcharge": "how far above that a cell stops the charge",
    },
    "reserve": {
        "warn_level": "the level at which battd warns that a pack is low",
        "warn_time": "the time left at which it warns",
        "critical_level": "the level at which battd acts, before a pack is empty",
        "critical_time": "the time left at which it acts",
        "action": "what it then asks of logind; if hibernation is refused, it powers off",
    },
    "learning": {
        "desk_level": "the limit that the mode longevity sinks to on the desk",
        "desk_days": "the days on the charger before it sinks",
    },
    "sleep": {
        "wake": "wake a sleeping machine briefly, to start a top-off",
        "alarm_missed": "turned on by battd when an alarm fails; the limit then opens before sleep",
    },
    "pack": {
        "device": "where a pack is attached",
        "kind": "a battd controller, or stock hardware; it is never probed",
        "pec": "SMBus checksums; auto is on for a battd controller, off for stock hardware",
        "baud": "the speed of the serial line",
        "parity": "the parity of the serial line",
        "stop_bits": "the stop bits of the serial line",
        "unit": "the Modbus address",
        "timeout": "how long to wait for each Modbus reply",
        "boot_time": "how long a board may stay silent after its port opens",
        "overlap": "how long both clusters are connected during a switch",
        "cell_cutoff": "a higher cutoff than the controller's own",
        "current_limit": "a lower current limit than the controller's own",
    },
}

MEANINGS = {
    f"{section}.{name}": text
    for section, names in _SECTIONS.items()
    for name, text in names.items()
}
