"""The sets that are used as published: a selection of each source's files."""

import shutil
from pathlib import Path

from .files import SETS, source


def l17_533(sources: Path, out: Path) -> None:
    """Slotting instances, each with its record's assignment and the log of the paper's candidates."""
    _layouts(source(sources, "L17_533"), out, ["{}.json", "{}_sol.json", "{}_QAPlog.json"])


def obp_instances(sources: Path, out: Path) -> None:
    """Batching instances, each as JSON and as text, with its published solution."""
    _layouts(source(sources, "OBP_instances"), out, ["{}.json", "{}", "SMD/{}_sol.json"])


def picking_lines(sources: Path, out: Path) -> None:
    """One table of order lines, with its licence."""
    for file in ("static/in/df_lines.csv", "LICENSE"):
        _copy(source(sources, "picking-route") / file, out)


def qaplib(sources: Path, out: Path) -> None:
    """Quadratic assignment problems with their solutions."""
    for name in SETS["qaplib"]["instances"].split():
        for suffix in (".dat", ".sln"):
            _copy(source(sources, "qap") / "inst" / "qaplib" / (name + suffix), out)


def _layouts(clone: Path, out: Path, patterns: list[str]) -> None:
    for layout, names in SETS[clone.name]["instances"].items():
        files = list((clone / layout).glob("tsplib_parent.*"))
        for name in names.split():
            files += [clone / layout / "instances" / name / pattern.format(name) for pattern in patterns]
        for file in files:
            _copy(file, out / file.parent.relative_to(clone))


def _copy(file: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, folder / file.name)
