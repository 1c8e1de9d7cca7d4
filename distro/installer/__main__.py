"""`python3 -m distro.installer`. Its syntax must suit an old Python, to reach the check."""

import sys

if sys.version_info[:2] < (3, 11):  # noqa: UP036
    found = ".".join(map(str, sys.version_info[:2]))
    sys.exit(
        "battd: Python 3.11 or newer is missing (" + sys.executable + " is " + found + "); "
        "install one, and name it as in `sudo make install PYTHON=python3.12`"
    )

from distro.installer.command import main

sys.exit(main())
