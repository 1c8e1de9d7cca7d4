"""A nearly empty pack makes the real daemon call logind."""

from testbed.processes import wait_for


def test_logind_is_asked_to_hibernate_and_then_to_power_off(rig):
    monitor = rig.spawn("busctl", "--json=short", "monitor")
    rig.start_with_pack(percent=3.5, load="0.05C")
    wait_for(lambda: rig.daemon.lines("Could not poweroff: logind is not running."))
    wait_for(lambda: monitor.lines('"member":"PowerOff"'))
    (call,) = monitor.lines('"member":"Hibernate"')
    assert '"destination":"org.freedesktop.login1"' in call
    assert 0 < rig.bus.get("TimeToEmpty") < 3600
