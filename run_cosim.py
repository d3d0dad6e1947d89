"""The same program as `sumo-rhc`; with no arguments, the demo."""

import sys

from sumo_rhc.cli.main import main

if __name__ == "__main__":
    main(sys.argv[1:] or ["demo"])
