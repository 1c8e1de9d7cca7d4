import pytest

from tests.vm.image import SUITES, payload_disk
from tests.vm.machine import booted


@pytest.fixture(scope="session")
def payload(tmp_path_factory):
    return payload_disk(tmp_path_factory.mktemp("payload"))


@pytest.fixture(scope="session", params=SUITES)
def _running_guest(request, payload):
    with booted(request.param, payload) as guest:
        yield guest


@pytest.fixture
def bare(_running_guest):
    """A laptop at 80% on the charger, with no limit and no battd."""
    guest = _running_guest
    guest.succeed_at("uninstall PURGE=1")
    guest.reset()
    yield guest
    print(guest.journal())


@pytest.fixture
def guest(_running_guest):
    """The same with battd installed and running, as after its first start."""
    guest = _running_guest
    if guest.attempt("command -v battctl").returncode:
        guest.succeed_at("install")
    guest.reset()
    guest.run("systemctl start battd")
    yield guest
    print(guest.journal())
