"""`python -m sumo_rhc` is the command `sumo-rhc`."""

from sumo_rhc.cli.main import main

if __name__ == "__main__":
    main()
