"""The guests' disks. What is slow to make is kept in ~/.cache/battd-system."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from testbed import REPOSITORY

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "battd-system"
# Each suite, and the one whose Python it can be upgraded to.
SUITES = {"bookworm": "trixie", "trixie": ""}


def _cached(name, *sources):
    """A folder that is named after what it is made from. Outdated ones are removed."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    folder = CACHE / f"{name}-{digest[:12]}"
    for outdated in set(CACHE.glob(f"{name}-*")) - {folder}:
        shutil.rmtree(outdated)
    return folder


def system_disk(suite):
    folder = _cached(suite, HERE / "build-image", HERE / "guest/prepare")
    if not folder.exists():
        subprocess.run([HERE / "build-image", suite, folder, SUITES[suite]], check=True)
    return folder


def _wheels():
    folder = _cached("wheels", REPOSITORY / "requirements/run.txt")
    if not folder.exists():
        subprocess.run(["make", "wheels", f"WHEELS={folder}.new"], cwd=REPOSITORY, check=True)
        os.rename(f"{folder}.new", folder)
    return folder


def copy_checkout(target):
    """What a clone would hold, were all changes committed."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=REPOSITORY, text=True).split("\0"):
        if (REPOSITORY / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, target / name)


def payload_disk(folder):
    tree, disk = folder / "payload", folder / "payload.img"
    copy_checkout(tree / "battd")
    shutil.copytree(HERE / "guest", tree / "guest")
    shutil.copytree(_wheels(), tree / "wheels")
    subprocess.run(["chmod", "-R", "a+rX", tree], check=True)
    mke2fs = shutil.which("mke2fs", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    subprocess.run([mke2fs, "-q", "-t", "ext4", "-d", tree, disk, "128M"], check=True)
    return disk
