"""The thread that reads sysfs, with jobs that stall as a driver may."""

import asyncio
import threading

import pytest

from battd.system.worker import ThreadWorker


async def is_news(worker, has_news):
    told = []
    worker.look(has_news, lambda: told.append(True))
    await worker.run(lambda: None)  # jobs run in order
    return bool(told)


@pytest.mark.parametrize(
    ("has_news", "expected"), [(lambda: False, False), (lambda: True, True), (lambda: 1 / 0, True)]
)
async def test_a_look_tells_of_a_change_or_a_failure_alone(has_news, expected):
    assert await is_news(ThreadWorker("test", 30), has_news) == expected


async def test_a_look_that_finds_the_last_one_stuck_is_news():
    worker, freed, told = ThreadWorker("test", 30), threading.Event(), asyncio.Event()
    worker.look(lambda: not freed.wait(30), told.set)
    assert not told.is_set()
    worker.look(lambda: False, told.set)
    assert told.is_set()
    freed.set()
    await worker.run(lambda: None)
    assert not await is_news(worker, lambda: False)
