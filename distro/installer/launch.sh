#!/bin/sh
# Each installed command is a copy of this. It finds its release from where it lies.
self=$(readlink -f "$0")
release=${self%/bin/*}
python=$release/bin/python
[ -x "$python" ] || python=python3 # the one that it was installed with has been removed
exec "$python" -I "$release/start.py" "${self##*/}" "$@"
