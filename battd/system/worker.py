"""Blocking I/O, kept off the event loop."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from battd.model.errors import StorageFailed

T = TypeVar("T")

_NO_NEWS = object()


class Worker(Protocol):
    async def run(self, job: Callable[[], T]) -> T:
        """Jobs run one at a time, in order. Raises TimeoutError if this one stalls."""

    def look(self, has_news: Callable[[], bool], on_news: Callable[[], None]) -> None:
        """Runs a check without waking the event loop, unless it returns True, fails or stalls."""


class InlineWorker:
    """For virtual time, where a real thread would be overtaken by the clock."""

    async def run(self, job: Callable[[], T]) -> T:
        return job()

    def look(self, has_news: Callable[[], bool], on_news: Callable[[], None]) -> None:
        if has_news():
            on_news()


class ThreadWorker:
    """Unlike an executor's threads, this one cannot hold up exit when a driver hangs."""

    def __init__(self, name: str, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]]]
        self._jobs = queue.SimpleQueue()
        self._lock = asyncio.Lock()
        self._running: asyncio.Future[Any] | None = None
        self._is_looking = False
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    async def run(self, job: Callable[[], T]) -> T:
        async with self._lock:
            if self._running and not self._running.done():
                raise TimeoutError  # jobs must not pile up behind a stalled one
            result: asyncio.Future[T] = asyncio.get_running_loop().create_future()
            self._running = result
            self._jobs.put((job, result))
            try:
                await asyncio.wait([result], timeout=self._timeout_s)
            except asyncio.CancelledError:
                await asyncio.wait([result], timeout=self._timeout_s)  # the job cannot be stopped
                raise
            if not result.done():
                result.add_done_callback(asyncio.Future.exception)  # nobody is left to ask
                raise TimeoutError
            return result.result()

    def look(self, has_news: Callable[[], bool], on_news: Callable[[], None]) -> None:
        def job() -> object:
            try:
                return has_news() or _NO_NEWS
            finally:
                self._is_looking = False

        def finish(result: asyncio.Future[object]) -> None:
            if result.exception() or result.result() is not _NO_NEWS:
                on_news()

        if self._is_looking or (self._running and not self._running.done()):
            on_news()
            return
        result = asyncio.get_running_loop().create_future()
        result.add_done_callback(finish)
        self._is_looking = True
        self._jobs.put((job, result))

    def _serve(self) -> None:
        while True:
            job, result = self._jobs.get()
            finish: Callable[[Any], None]
            try:
                finish, outcome = result.set_result, job()
            except Exception as error:
                finish, outcome = result.set_exception, error
            if outcome is _NO_NEWS:
                continue
            with contextlib.suppress(RuntimeError):  # the loop has closed
                result.get_loop().call_soon_threadsafe(finish, outcome)


async def on_disk(worker: Worker, job: Callable[[], T]) -> T:
    try:
        return await worker.run(job)
    except TimeoutError:
        raise StorageFailed("the state directory's disk is not answering; try again") from None
