"""tray.json, and the options that change it."""

import json

import pytest

from battd.model.errors import StorageFailed
from battd.tray.main import main
from battd.tray.state_file import TrayState, TrayStateFile

SAVED = '{\n"muted": ["holding"],\n"last_minute": 405,\n"later": 1\n}'


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "battd").mkdir()
    return tmp_path / "battd/tray.json"


def test_a_running_tray_sees_what_the_options_mute(path, capsys):
    running = TrayStateFile(path)
    assert running.read().muted == set()
    assert main(["--mute", "all"]) == main(["--unmute", "Holding,", "pack_fault", "deadline"]) == 0
    assert running.read().muted == {"limit-ignored", "rival-tool", "pack-low"}
    assert capsys.readouterr().out.endswith("Muted: limit-ignored, rival-tool and pack-low.\n")


def test_an_unknown_kind_is_refused_with_the_known_ones(path, capsys):
    assert main(["--mute", "holding", "noise"]) == 1
    assert "pack-low" in capsys.readouterr().err
    assert not path.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_editors_file_is_read_and_a_later_releases_keys_are_kept(path, encoding):
    path.write_text(SAVED, encoding, newline="\r\n")
    state_file = TrayStateFile(path)
    assert state_file.read() == TrayState(muted=frozenset(["holding"]), last_minute=405)
    state_file.change(last_minute=420)
    assert json.loads(path.read_text())["later"] == 1


def test_one_bad_value_loses_no_other(path):
    path.write_text('{"muted": ["holding", 3], "last_minute": 9999, "told": [1]}')
    assert TrayStateFile(path).read() == TrayState(muted=frozenset(["holding"]))


@pytest.mark.parametrize("text", [SAVED[:-5], "[]", "[" * 100_000], ids=["cut", "list", "deep"])
def test_a_damaged_file_is_set_aside(path, capsys, text):
    path.write_text(text)
    assert TrayStateFile(path).read() == TrayState()
    assert path.with_suffix(".damaged").read_text() == text
    assert "is damaged" in capsys.readouterr().err


def test_what_cannot_be_written_holds_for_now_and_is_reported(tmp_path):
    (tmp_path / "file").touch()
    state_file = TrayStateFile(tmp_path / "file/tray.json")
    with pytest.raises(StorageFailed, match="cannot write"):
        state_file.set_muted(frozenset(["holding"]), True)
    assert state_file.read().muted == {"holding"}
