import pytest

pytest.register_assert_rewrite("testbed")

from testbed.processes import open_rig  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_real_system(tmp_path_factory):
    """No test, and no child of one, can reach this machine's bus or service manager."""
    with pytest.MonkeyPatch.context() as patch:
        missing = tmp_path_factory.getbasetemp() / "no-bus"
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={missing}")
        for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "JOURNAL_STREAM"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def rig():
    """A private bus, and a machine with no battery. No daemon runs yet."""
    with open_rig() as opened:
        yield opened


@pytest.fixture
def laptop(rig):
    """The rig, with a daemon running on a plugged-in laptop that has threshold files."""
    rig.add_laptop()
    rig.start()
    return rig


@pytest.fixture(scope="module")
def shared_laptop():
    """Like `laptop`, for tests that change nothing."""
    with open_rig() as opened:
        opened.add_laptop()
        opened.start()
        yield opened
