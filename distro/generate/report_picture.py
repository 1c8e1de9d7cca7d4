"""Makes docs/images/report.png from three weeks of the real daemon on the fake laptop.

`python -m distro.generate.report_picture` needs Chromium and ImageMagick, and takes a minute.
"""

import subprocess
import tempfile
from datetime import date
from pathlib import Path

from battd.report.page import page
from battd.sim.virtual_time import run_virtual
from testbed import REPOSITORY
from testbed.browser import open_browser
from testbed.histories import Commuter

PICTURE = REPOSITORY / "docs/images/report.png"
_BELOW_THE_FIRST_CARDS = (
    "[...document.querySelectorAll('.pair')].find(pair => pair.offsetHeight)"
    ".getBoundingClientRect().bottom + 11"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, open_browser() as browser:
        folder = Path(name)
        record = run_virtual(Commuter(folder, date(2027, 4, 6)).live(22))
        (folder / "report.html").write_text(page(record), "utf-8")
        browser.open(folder / "report.html", width=1000)
        picture = browser.screenshot(int(browser.ask(_BELOW_THE_FIRST_CARDS)))
    PICTURE.parent.mkdir(exist_ok=True)
    shrink = ["convert", "png:-", "-strip", "+dither", "-colors", "192", f"png8:{PICTURE}"]
    subprocess.run(shrink, input=picture, check=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
