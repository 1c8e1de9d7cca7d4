def test_the_plan_from_the_command_line(laptop):
    laptop.battctl("limit", "60")
    assert laptop.battctl("schedule", "add", "mon-fri 07:30").startswith(
        "Entry 1: full by Mon–Fri 07:30."
    )
    assert laptop.battctl("schedule", "add", "sat", "10am", "90%").startswith(
        "Entry 2: 90% by Sat 10:00."
    )
    before = laptop.battctl_json("schedule", "list")["schedules"][1]
    assert (before["days"], before["minute"], before["percent"]) == ([6], 600, 90)
    assert laptop.battctl_json("schedule", "skip", "2")["time"] == before["next_time"]
    laptop.battctl("schedule", "remove", "1")
    laptop.daemon.kill()
    laptop.start()
    assert laptop.bus.get("NextDeadline") == before["next_time"] + 7 * 86400
    assert "Sat 10:00" in laptop.battctl("schedule")
    assert "no entry 1" in laptop.battctl_error("schedule", "remove", "1")


def test_a_limit_that_is_typed_ends_the_following_of_cv(laptop):
    assert "For now it is 80%" in laptop.battctl("limit", "cv")
    laptop.battctl("limit", "70")
    assert laptop.bus.settings()["charge.limit_at_cv"][0] == "off"
