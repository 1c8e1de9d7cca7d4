"""`battctl pack` as a process, against the fake pack on a pty."""

import json
import os
import signal
import subprocess

import pytest

from testbed.processes import BATTCTL, MOSTLY_WAITING, PATIENCE_S, error_line, wait_for

pytestmark = MOSTLY_WAITING


@pytest.fixture
def options(rig):
    rig.config.write_text("pack.timeout = '1s'\n")  # a busy machine is not a bad line
    return f"--config={rig.config}", f"--pack=serial:{rig.link}"


def test_it_fails_the_one_broken_rule(rig, options):
    pack = rig.add_pack(plugged=True, percent=60, break_rule="empty-mask")
    done = rig.run(BATTCTL, "pack", "check", "--yes", "--json", *options, timeout_s=180)
    report = json.loads(done.stdout)
    failed = [rule for rule in report["rules"] if rule["verdict"] == "fail"]
    assert [rule["name"] for rule in failed] == ["empty-mask"], failed
    assert (done.returncode, done.stderr, report["passed"], report["unsafe"]) == (1, "", False, [])
    assert "protection" in [rule["name"] for rule in report["untested"]]
    assert (pack.state()["lease"], pack.state()["charge_mask"]) == (0, [1, 2])


def test_it_needs_ac_and_a_yes(rig, options):
    pack = rig.add_pack()
    assert "not on AC" in rig.battctl_error("pack", "check", "--yes", *options)
    pack.plug()
    assert "add --yes" in rig.battctl_error("pack", "check", *options)
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")
    command = [BATTCTL, "pack", "check", *options]
    done = subprocess.run(
        command, stdin=terminal, env=rig.env, capture_output=True, text=True, timeout=PATIENCE_S
    )
    for fd in (keyboard, terminal):
        os.close(fd)
    assert "each cluster in turn" in done.stdout
    assert "Go ahead? [y/N] battctl: not confirmed" in done.stderr
    assert (done.returncode, pack.state()["switches"]) == (1, 0)


def test_ctrl_c_ends_a_lease_that_would_never_end_by_itself(rig, options):
    pack = rig.add_pack(plugged=True, percent=60, break_rule="expiry")
    check = rig.spawn(BATTCTL, "pack", "check", "--yes", *options)
    wait_for(lambda: pack.state()["lease"] == 1 or check.lines("FAIL"))
    assert check.stop(signal.SIGINT) == 130
    assert "Traceback" not in check.log
    assert pack.state()["lease"] == 0


def test_show_reads_the_pack_itself_or_asks_battd(rig, options):
    pack = rig.add_pack(percent=50, load="0A", imbalance="200mV", no_impedance=True, speed=0)
    pack.set_fault("hot", 2)
    truth = pack.state()["clusters"][0]["cell_voltages_v"]
    assert truth[2] - truth[0] == pytest.approx(0.2, abs=0.002)
    text = rig.battctl("pack", "show", *options)
    for words in ("a temperature out of range", "too hot", *(f"{v:.3f} V" for v in truth)):
        assert words in text
    rig.start(options[1])
    wait_for(lambda: pack.state()["lease"])
    assert "as battd sees it" in rig.battctl("pack", "show", *options)
    assert "battd holds" in error_line(rig.run(BATTCTL, "pack", "check", "--yes", *options))
