"""What the kernel can do to a process, done to a group of tasks: freeze it, kill it, stall it."""

import asyncio
import contextlib
import contextvars
import threading
from collections import deque
from unittest import mock

from battd.sim.virtual_time import VirtualLoop
from battd.system.worker import ThreadWorker

CURRENT = contextvars.ContextVar("process", default=None)


class Process:
    """Whatever runs in `context` belongs to it."""

    def __init__(self):
        self.context = contextvars.copy_context()
        self.context.run(CURRENT.set, self)
        self.frozen = self.dead = False
        self.thawed_at = -1
        self.over = asyncio.Event()
        self.tasks, self.parked = [], []
        self.stalled = []  # jobs that are blocked in a thread
        self._loop = asyncio.get_running_loop()

    def spawn(self, coroutine):
        return self.context.run(asyncio.create_task, coroutine)

    def call(self, callback, *args):
        if not self.dead:
            self._loop.call_soon(callback, *args, context=self.context)

    def thaw(self):
        self.frozen, self.thawed_at = False, self._loop.time()
        self._loop._ready.extend(self.parked)
        self.parked = []

    def kill(self):
        """From now on it has no effect on anything. Its `finally` blocks run, and do nothing."""
        self.dead = True
        self.over.set()

    async def reap(self):
        self.kill()
        self.thaw()
        while self.stalled:
            self.stalled[0].resume()
        while tasks := [task for task in self.tasks if not task.done()]:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


class _Ready(deque):
    def append(self, handle):
        process = handle._context.get(CURRENT)
        if process and process.frozen:
            process.parked.append(handle)
        else:
            super().append(handle)


class Loop(VirtualLoop):
    def __init__(self):
        super().__init__()
        self._ready = _Ready()

    def create_task(self, coroutine, **options):
        task = super().create_task(coroutine, **options)
        if process := CURRENT.get():
            process.tasks = [*(each for each in process.tasks if not each.done()), task]
        return task


class Device:
    """Something that a worker blocks on: the disk, sysfs or an I²C adapter."""

    def __init__(self, rng, on_stall):
        self.rng, self.on_stall = rng, on_stall
        self.around = contextlib.nullcontext  # entered whenever a job runs
        self.stalling = False
        self.jobs = []

    def stall_point(self):
        """Called from within a job, at a moment when the real thing could block."""
        job = threading.current_thread()
        if isinstance(job, _Job) and self.stalling:
            job.block()

    def recover(self):
        self.stalling = False
        while self.jobs:
            self.jobs[0].resume()


class _Killed(Exception):
    pass


class _Job(threading.Thread):
    """A real thread, so that it can stop half way. It and the loop never run at the same time."""

    def __init__(self, work, result, device, process):
        super().__init__(daemon=True)
        self._work, self._result, self._device, self._process = work, result, device, process
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._outcome = None
        self.start()
        device.jobs.append(self)
        process.stalled.append(self)

    def run(self):
        self._go.acquire()
        try:
            if self._device.rng.random() < 0.4:
                self.block()
            value = self._work()
            self._device.stall_point()
            self._outcome = self._result.set_result, value
        except Exception as error:
            killed = isinstance(error, _Killed)
            self._outcome = self._result.set_exception, TimeoutError() if killed else error
        self._paused.release()

    def block(self):
        if not self._process.dead:
            self._device.on_stall()
            self._paused.release()
            self._go.acquire()
        if self._process.dead:
            raise _Killed

    def resume(self):
        with self._device.around():
            self._go.release()
            self._paused.acquire()
        if self._outcome:
            self._device.jobs.remove(self)
            self._process.stalled.remove(self)
            finish, value = self._outcome
            finish(value)


class Worker(ThreadWorker):
    """The daemon's own worker, with its queue and its thread replaced."""

    def __init__(self, device, timeout_s):
        with mock.patch.object(threading.Thread, "start", bool):
            super().__init__("", timeout_s)
        self._device, self._jobs = device, self

    def put(self, item):
        work, result = item
        process = CURRENT.get()
        if process.dead:
            result.set_exception(TimeoutError())
        elif self._device.stalling:
            _Job(work, result, self._device, process).resume()
        else:
            try:
                with self._device.around():
                    value = work()
            except Exception as error:
                result.set_exception(error)
            else:
                result.set_result(value)
