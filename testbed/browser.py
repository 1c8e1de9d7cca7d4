"""Headless Chromium, driven by its DevTools protocol over a pipe. It can resolve no name."""

import base64
import contextlib
import itertools
import json
import os
import select
import shutil
import signal
import subprocess
import tempfile

from testbed.processes import PATIENCE_S, cannot_run

_OPTIONS = (
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--hide-scrollbars",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--password-store=basic",
    "--no-sandbox",  # root and containers cannot have one, and it opens only our own files
)
_KEY_CODES = {"Tab": 9, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowRight": 39}


class Browser:
    def __init__(self, process):
        self._process, self._ids, self._inbox = process, itertools.count(1), b""
        self._events, self._session, self._url = [], {}, None
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self._session = self.call("Target.attachToTarget", targetId=target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def _receive(self):
        output = self._process.stdout.fileno()
        while b"\0" not in self._inbox:
            assert select.select([output], [], [], PATIENCE_S)[0], "Chromium does not answer"
            data = os.read(output, 1 << 20)
            assert data, "Chromium has ended"
            self._inbox += data
        text, _, self._inbox = self._inbox.partition(b"\0")
        self._events.append(message := json.loads(text))
        return message

    def call(self, method, **params):
        request = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != request["id"]:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def _heard(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]

    def look(self, width=1100, height=800, scheme="light", scale=1):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=scale,
            mobile=False,
        )
        preference = {"name": "prefers-color-scheme", "value": scheme}
        self.call("Emulation.setEmulatedMedia", features=[preference])

    def open(self, path, **look):
        self.look(**look)
        self._events.clear()
        self._url = path.as_uri()
        self.call("Page.navigate", url=self._url)
        while not self._heard("Page.loadEventFired"):
            self._receive()

    def ask(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def press(self, key):
        for kind in ("rawKeyDown", "keyUp"):
            code = _KEY_CODES[key]
            self.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)

    def point_at(self, x, y):
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)

    @property
    def text(self):
        return self.ask("document.body.innerText")

    @property
    def complaints(self):
        """All that the console would show."""
        self.ask("0")  # so that every earlier event has come
        kinds = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
        return [json.dumps(params) for kind in kinds for params in self._heard(kind)]

    @property
    def requests(self):
        """For anything but the page itself."""
        self.ask("0")
        urls = (params["request"]["url"] for params in self._heard("Network.requestWillBeSent"))
        return [url for url in urls if url != self._url]

    def screenshot(self, height=None):
        """A PNG of the whole page, or of its top."""
        width, whole = self.ask("[innerWidth, document.documentElement.scrollHeight]")
        clip = {"x": 0, "y": 0, "width": width, "height": height or whole, "scale": 1}
        reply = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(reply["data"])


@contextlib.contextmanager
def open_browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        cannot_run("chromium is not installed")
    with tempfile.TemporaryDirectory(prefix="battd-browser-", ignore_cleanup_errors=True) as home:
        no_bus = f"unix:path={home}/no-bus"
        env = {"PATH": os.environ["PATH"], "HOME": home, "TMPDIR": home}
        env |= dict.fromkeys(("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"), no_bus)
        # It reads descriptor 3, and writes to 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        with subprocess.Popen(
            [*shell, program, *_OPTIONS, f"--user-data-dir={home}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=env,
            start_new_session=True,
        ) as process:
            try:
                yield Browser(process)
            finally:
                os.killpg(process.pid, signal.SIGKILL)
