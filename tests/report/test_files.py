"""Where the page goes, who can read it, and what a failure leaves behind."""

import errno
import json
import os
import stat

import pytest

from battd.client import BattdError, Client, Unavailable
from battd.report import save
from battd.report.data import gather
from battd.report.page import page
from testbed.processes import BATTCTL, error_line


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Writes a shell script, into the only folder on PATH."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def write(name, script):
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    return write


def test_open_writes_a_private_page_and_hands_it_to_the_browser(shared_laptop, tool, tmp_path):
    tool("xdg-open", f'echo "$1" > {tmp_path}/opened')
    tool("xdg-mime", "echo plain.desktop")
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "XDG_CACHE_HOME": ""}
    done = shared_laptop.run(BATTCTL, "report", "--open", "--json", env=env)
    path = tmp_path / ".cache/battd/report.html"
    assert json.loads(done.stdout) == {"path": str(path)}
    assert (tmp_path / "opened").read_text() == f"{path}\n"
    assert (mode(path), mode(path.parent)) == (0o600, 0o700)
    assert path.read_text().endswith("</html>\n")


def test_a_dash_is_standard_output(shared_laptop):
    assert shared_laptop.battctl("report", "-o", "-").startswith("<!doctype html>")
    assert "needs a file" in shared_laptop.battctl_error("report", "-", "--open")


def test_without_the_daemon_nothing_is_written(rig, tmp_path):
    assert "not running" in error_line(rig.run(BATTCTL, "report", tmp_path / "page.html"))
    assert list(tmp_path.iterdir()) == []


async def test_what_an_older_daemon_lacks_is_named_and_left_out(shared_laptop):
    class Older(Client):
        async def capacity(self):
            raise Unavailable("no such method")

    async with Older(shared_laptop.address) as battd:
        assert "Left out. Capacity readings" in page(await gather(battd, 0, None, 0))


def test_a_snap_browser_gets_a_place_that_it_may_read(tool, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(save, "_SNAP_LAUNCHERS", tmp_path)
    tool("xdg-mime", "echo firefox_firefox.desktop")
    assert save.default_path(for_browser=True) == tmp_path / "cache/battd/report.html"
    (tmp_path / "firefox_firefox.desktop").touch()
    assert save.default_path(for_browser=True) == tmp_path / "snap/firefox/common/battd-report.html"


def test_an_opener_that_is_missing_or_fails_is_named(tool, tmp_path, monkeypatch):
    monkeypatch.setattr(save, "_OPENER_FAILS_WITHIN_S", 60)
    with pytest.raises(BattdError, match="install xdg-utils, or open /"):
        save.show(tmp_path)
    tool("xdg-open", "exit 3")
    with pytest.raises(BattdError, match="status 3"):
        save.show(tmp_path)


def test_a_public_file_becomes_private_and_a_link_stays_a_link(tmp_path):
    path, link = tmp_path / "page.html", tmp_path / "link.html"
    path.write_text("old")
    path.chmod(0o644)
    link.symlink_to(path)
    save.save(b"new", link)
    assert (path.read_text(), mode(path), link.is_symlink()) == ("new", 0o600, True)


def test_a_full_disk_leaves_the_old_page_and_no_draft(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = save.save(b"old", tmp_path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(BattdError, match="No space left"):
        save.save(b"new", path)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"battd-report.html": "old"}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save.save(b"page", path)
        assert (reader.read(), path.is_fifo()) == (b"page", True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone/page.html", "no such folder"), ("gone/", "no such folder"), ("x" * 300, "too long")],
)
def test_a_bad_name_is_explained(tmp_path, name, cause):
    with pytest.raises(BattdError, match=cause):
        save.save(b"page", f"{tmp_path}/{name}")


def test_a_file_that_is_no_page_is_never_overwritten(tmp_path):
    (log := tmp_path / "laptop.csv").write_text("precious")
    with pytest.raises(BattdError, match="is not a web page"):
        save.save(b"<!DOCTYPE html>", log)
    assert log.read_text() == "precious"
    for content in (b"<!DOCTYPE html>1", b"<!DOCTYPE html>2"):
        assert save.save(content, tmp_path / "battery").read_bytes() == content
