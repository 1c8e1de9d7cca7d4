"""`python -m battd.sim`: the same as `battctl sim pack`."""

import argparse
import sys

from battd.model.errors import BattdError
from battd.sim.pack.process import options
from battd.sim.pack.process.main import run


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m battd.sim", description=options.DESCRIPTION)
    options.add_pack_options(parser)
    parser.add_argument("--json", action="store_true", help="print each event as a line of JSON")
    args = parser.parse_args()
    try:
        run(args, as_json=args.json)
    except BattdError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
