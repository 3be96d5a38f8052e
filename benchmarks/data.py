"""Build the benchmark data from its public sources, which you have cloned or downloaded into one folder.

docs/reproducing.md lists the sources. A set whose sources are missing is left out, and one that is already
in the data folder is kept. Each is compared with the set that the published figures were measured on.
Exits with 1 if a set differs or cannot be built, or if one named with --only lacks a source.
"""

import argparse
import sys
from pathlib import Path

from builders import BUILDERS, MissingSource, SourceError, build, is_as_measured


def main(arguments: list[str] | None = None) -> int:
    """Print a line for each set, and give the exit code."""
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("sources", type=Path, help="the folder with the clones and downloads")
    options.add_argument("data", type=Path, help="the folder to build, for SLAPTORCH_DATA")
    options.add_argument("--only", nargs="+", choices=BUILDERS, metavar="SET", help=", ".join(BUILDERS))
    given = options.parse_args(arguments)
    if not given.sources.is_dir():
        options.error(f"{given.sources} is not a folder")

    failed = False
    for name in given.only or BUILDERS:
        folder = given.data / name
        outcome = "kept" if folder.exists() else "built"
        try:
            if not folder.exists():
                build(name, given.sources, folder)
        except MissingSource as error:
            outcome, good = f"left out: {error}", not given.only
        except (SourceError, OSError) as error:
            outcome, good = f"failed: {error}", False
        else:
            good = is_as_measured(name, folder)
            outcome += ", and " + ("the same as" if good else "DIFFERENT from") + " the set that was measured"
        print(f"{name}: {outcome}", flush=True)
        failed |= not good
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
