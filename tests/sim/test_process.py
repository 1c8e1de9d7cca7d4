"""The fake pack as a real process, on a real pty."""

import argparse
import fcntl
import json
import os
import select
import signal
import stat
import subprocess
import sys
import termios
import time
from contextlib import contextmanager

import psutil
import pytest

from battd.cli.commands.sim import add_commands
from battd.model.errors import BattdError
from battd.sim.pack.physics.load import parse_load
from battd.sim.pack.physics.pack import SimPack
from battd.sim.pack.process import control
from battd.sim.pack.wire.rtu import seal
from battd.testing import FakePack

READ_MAGIC = seal(bytes.fromhex("01 03 0040 0001"))
MAGIC = seal(bytes.fromhex("01 03 02 ba71"))
SIM = [sys.executable, "-m", "battd.sim"]


@pytest.fixture
def link(tmp_path):
    return tmp_path / "pack"


def eventually(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def opened(link):
    fd = os.open(link, os.O_RDWR | os.O_NOCTTY)
    try:
        yield fd
    finally:
        os.close(fd)


def receive(fd, timeout=5):
    return os.read(fd, 4096) if select.select([fd], [], [], timeout)[0] else b""


def ask(fd, request, timeout=5):
    os.write(fd, request)
    return receive(fd, timeout)


@contextmanager
def started(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def mbpoll(link, register, *values):
    line = ["mbpoll", "-0", "-1", "-m", "rtu", "-P", "none", "-o", "5", "-r", str(register)]
    return subprocess.run([*line, link, *map(str, values)], capture_output=True, text=True)


def battctl(*arguments):
    parser = argparse.ArgumentParser()
    parser.add_argument("--json", action="store_true")
    add_commands(parser.add_subparsers())
    args = parser.parse_args(map(str, arguments))
    args.run(args)


def test_mbpoll_reads_and_writes(link):
    with FakePack(link, plugged=True, percent=99, speed=0) as pack:
        assert "[265]: \t12600" in mbpoll(link, 265).stdout
        assert "Illegal data value" in mbpoll(link, 0x48, 2).stderr
        assert mbpoll(link, 0x4A, 30).returncode == 0
        assert mbpoll(link, 0x48, 2).returncode == 0
        eventually(lambda: pack.state()["switches"] == 1)
        assert [cluster["connected"] for cluster in pack.state()["clusters"]] == [False, True]
    assert list(link.parent.iterdir()) == []


def test_every_control_under_a_very_long_path(tmp_path):
    link = tmp_path / ("d" * 120) / ("p" * 120)
    link.parent.mkdir()
    with FakePack(link, clusters=3, percent=(50, 52, 54), load="2A", spread=0.1) as pack:
        assert stat.S_IMODE(control.socket_path(link).stat().st_mode) == 0o600
        assert pack.state()["load_a"] == 2
        pack.set_load("1C")
        pack.set_temperature(10)
        pack.set_fault("hot", 3)
        pack.plug()
        state = pack.state()
        assert (state["load_a"], state["faults"]) == (15, ["hot 3"])
        assert [cluster["temperature_c"] for cluster in state["clusters"]] == [10, 10, 70]
        with pytest.raises(BattdError, match="not a load"):
            pack.set_load("lots")
        pack.clear_faults()
        pack.set_speed(3000)
        eventually(lambda: pack.state()["percent"] > 60)
        pack.unplug()
        assert not pack.state()["plugged"]


def test_careless_clients_do_no_harm(link):
    with FakePack(link) as pack:
        with opened(link) as fd:
            fcntl.ioctl(fd, termios.TIOCEXCL)
            for _ in range(400):  # 100 kB of replies that nobody reads
                os.write(fd, seal(bytes.fromhex("01 03 0100 007d")))
            os.write(fd, seal(bytes.fromhex("01 06 004a 003c")) + READ_MAGIC[:5])
            eventually(lambda: pack.state()["lease"] == 60)
        pack.state()  # by its reply, the pack has seen the close
        with opened(link) as fd:
            assert ask(fd, READ_MAGIC) == MAGIC


def test_a_late_reply_arrives_unprompted(link):
    with FakePack(link) as pack, opened(link) as fd:
        pack.set_fault("late")
        asked_at = time.monotonic()
        assert ask(fd, READ_MAGIC) == MAGIC
        assert time.monotonic() - asked_at > 0.9


def test_a_board_with_a_boot_time_resets_at_every_open(link):
    with FakePack(link, boot_time="500ms") as pack:
        for _ in range(2):
            with opened(link) as fd:
                assert ask(fd, READ_MAGIC) == b"fake pack: booting\r\n"
                assert pack.state()["lease"] == 0
                assert receive(fd, timeout=0.55) == b""
                take_lease = seal(bytes.fromhex("01 06 004a 003c"))
                assert ask(fd, take_lease) == take_lease


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_it_narrates_outlives_its_output_and_cleans_up(link, ending):
    with started(*SIM, "--link", link) as process:
        assert f"ready at {link}" in process.stdout.readline()
        control.ask(link, "plug")
        assert process.stdout.readline().endswith("plugged in\n")
        process.stdout.close()
        assert not control.ask(link, "unplug")["plugged"]
        process.send_signal(ending)
        assert process.wait(10) == 0
    assert list(link.parent.iterdir()) == []


def test_a_live_link_is_kept_and_a_stale_one_replaced(link):
    with started(*SIM, "--link", link) as first:
        first.stdout.readline()
        with pytest.raises(BattdError, match="already runs"), FakePack(link):
            pass
        with opened(link) as fd:
            assert ask(fd, READ_MAGIC) == MAGIC
    assert link.is_symlink()
    with FakePack(link), opened(link) as fd:
        assert ask(fd, READ_MAGIC) == MAGIC


@pytest.mark.parametrize("name", ["pack", "pack.ctl"])
def test_a_file_is_never_replaced(link, name):
    (link.parent / name).write_text("precious")
    with pytest.raises(BattdError, match="not a fake pack's"):
        battctl("sim", "pack", "--link", link)
    assert [path.read_text() for path in link.parent.iterdir()] == ["precious"]


def test_the_link_to_another_programs_pty_is_never_replaced(link):
    ends = os.openpty()
    link.symlink_to(os.ttyname(ends[1]))
    with pytest.raises(BattdError, match="not a fake pack's"):
        battctl("sim", "pack", "--link", link)
    for fd in ends:
        os.close(fd)


def test_the_child_has_its_own_session_and_ends_with_a_killed_parent(link):
    script = (
        "import signal, sys; from battd.testing import FakePack\n"
        "with FakePack(sys.argv[1]): print(flush=True); signal.pause()"
    )
    with started(sys.executable, "-c", script, link) as parent:
        parent.stdout.readline()
        [child] = psutil.Process(parent.pid).children()
        assert os.getsid(child.pid) != os.getsid(parent.pid)
    eventually(lambda: not any(link.parent.iterdir()))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--clusters", "9"], "--clusters: .* allowed: 1 to 4"),
        (["--wiring", "paralel"], "did you mean 'parallel'"),
        (["--percent", "10,20,30"], "3 levels for 2 clusters"),
        (["--load", "2"], "such as 0.5C, 2A, 20W or host"),
        (["--load", "50C"], "out of range"),
        (["--speed", "nan"], "--speed"),
    ],
)
def test_a_bad_option_is_explained(link, options, complaint):
    with pytest.raises(BattdError, match=complaint):
        battctl("sim", "pack", "--link", link, *options)


def test_a_missing_directory_or_pack_is_explained(link):
    with pytest.raises(BattdError, match="No such file or directory; give a --link"):
        battctl("sim", "pack", "--link", link / "below")
    with pytest.raises(BattdError, match="no fake pack runs"):
        battctl("sim", "ctl", "--link", link, "plug")


def test_ctl(link, capsys):
    with FakePack(link, percent=50):
        battctl("sim", "ctl", "--link", link, "plug")
        battctl("sim", "ctl", "load", "20W", "--link", link)
        battctl("sim", "ctl", "--link", link, "fault", "Stuck_Open", 2)
        capsys.readouterr()
        battctl("sim", "ctl", "--link", link, "show")
        shown = capsys.readouterr().out
        battctl("--json", "sim", "ctl", "--link", link, "show")
    assert shown.startswith("On AC at 50%, load 20W")
    assert "+2.50 A  25 °C  connected, charging" in shown
    assert json.loads(capsys.readouterr().out)["faults"] == ["stuck-open 2"]


def test_the_host_load_follows_the_cpu(monkeypatch):
    readings = iter([0.0, 100.0, 50.0])
    monkeypatch.setattr(psutil, "cpu_percent", lambda: next(readings))
    pack = SimPack()
    load = parse_load("Host", pack.spec)
    load.start(pack)
    drawn = [pack.load_a]
    for _ in range(2):
        pack.advance(0.25)
        load.update(pack)
        drawn.append(pack.load_a)
    assert drawn == pytest.approx([1, 9, 5])
