"""The drop-in that `battctl pack allow` writes. tests/vm shows that it works."""

import pytest

from battd.model.errors import InvalidValue
from battd.model.settings.pack_address import Address
from battd.pack_check.allow import permission_for


@pytest.mark.parametrize(
    ("device", "rule"),
    [
        ("i2c:3", "/dev/char/89:3"),
        ("serial:/dev/ttyUSB7", "char-ttyUSB"),
        ("serial:/dev/ttyACM0", "char-ttyACM"),
        ("serial:/dev/null", "/dev/char/1:3"),
    ],
)
def test_it_allows_the_one_device_or_its_kind_of_adapter(device, rule):
    assert permission_for(Address().parse(device)).endswith(f"\nDeviceAllow={rule} rw\n")


@pytest.mark.parametrize(("name", "cause"), [("absent", "plug the pack in"), ("", "not a serial")])
def test_what_is_no_device_is_refused(tmp_path, name, cause):
    with pytest.raises(InvalidValue, match=cause):
        permission_for(Address().parse(f"serial:{tmp_path / name}"))
