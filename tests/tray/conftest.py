import contextlib

import pytest

from testbed.desktop import Desktop, x_server


@pytest.fixture(scope="session")
def display():
    with x_server() as name:
        yield name


@pytest.fixture
def desktop(rig, display):
    """A login in which nothing runs yet."""
    with contextlib.ExitStack() as stack:
        yield Desktop(rig, display, stack)
