import re

from testbed.processes import BATTCTL, MOSTLY_WAITING

pytestmark = MOSTLY_WAITING


def test_the_demo_tells_its_story_and_ends_by_itself(rig):
    scratch = rig.folder / "tmp"
    scratch.mkdir()
    rig.stop_bus()  # it brings its own
    done = rig.run(BATTCTL, "demo", env={"TMPDIR": str(scratch), "COLUMNS": "110"}, timeout_s=90)
    assert (done.returncode, done.stderr) == (0, "")
    story = " ".join(done.stdout.split())
    for policy in ("fixed-time", "workload-driven", "capacity-driven"):
        assert f"$ battctl policy {policy}" in story
    for words in ("Cluster 1", "Cluster 2", "Light load", "Heavy load", "Holding at 8", "Topping"):
        assert words in story
    assert re.search(r"was full at (06:\d\d|07:[0-2]\d)", story)
    assert "All clusters are joined" in story
    assert "On battery." not in story
    assert " 0 losses of power" in story
    assert list(scratch.iterdir()) == []
