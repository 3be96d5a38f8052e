"""`slaptorch kernels`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.runtime import require_amount

if TYPE_CHECKING:
    from slaptorch.scoring import KernelCheck

_HEADER = "Work", "Check", "Error", "Kernel", "Plain torch", "CPU kernel", "Kernel / plain", "Device / CPU"


def kernels(
    path: Annotated[
        Path | None, Argument(metavar="[PATH]", help="Your own warehouse, in place of a generated one.")
    ] = None,
    device: Annotated[
        str | None, Option(help="cuda, cuda:1, mps, cpu... By default this machine's GPU, or else the CPU.")
    ] = None,
    seconds: Annotated[
        float, Option("--time", metavar="SECONDS", help="About how long a timed call is.")
    ] = 0.2,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Check every fused kernel on your device, and time it against plain torch and the CPU.

    Prints a Markdown table. The exit code is 1 if a check fails.
    """
    import torch

    from slaptorch.scoring import check_kernels, describe_device

    require_amount("--time", seconds)
    chosen = device or torch.accelerator.current_accelerator(check_available=True) or "cpu"
    machine = {"slaptorch": st.__version__} | describe_device(chosen)
    instance = _generated() if path is None else st.read(path, settings=settings).unslot()
    machine["problem"] = f"{len(instance.to_slot):,} products, {len(instance.orders.product):,} order lines"
    checks = []
    with console.counting_bar("kernels", None) as count:
        for check in check_kernels(instance, chosen, seconds):
            checks.append(check)
            count(check)
    facts = {"machine": machine, "kernels": [check._asdict() for check in checks]}
    heading = "; ".join(f"{name}: {value}" for name, value in machine.items())
    console.report(as_json, facts, [heading, "", *_table(checks), "", *_notes(checks)])
    if any(check.fault for check in checks):
        raise Exit(1)


def _generated() -> "st.Instance":
    return st.generate_instance(
        layout="aisles", orders=5000, products=2000, to_slot=2000, locations=2200, cart=4, lines=10, waves=50
    )


def _table(checks: Sequence["KernelCheck"]) -> Iterator[str]:
    rows = [_HEADER, *map(_row, checks)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for row in (rows[0], rule, *rows[1:]):
        yield f"| {' | '.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])} |"


def _row(check: "KernelCheck") -> tuple[str, ...]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    def ratio(rate: float | None, baseline: float | None) -> str:
        return shown(rate / baseline if rate and baseline else None, ",.1f")

    return (
        check.work,
        "FAILED" if check.fault else "ok",
        shown(check.error, ".0e"),
        *(shown(rate, ",.0f") for rate in (check.kernel_rate, check.plain_rate, check.cpu_rate)),
        ratio(check.kernel_rate, check.plain_rate),
        ratio(check.kernel_rate or check.plain_rate, check.cpu_rate),
    )


def _notes(checks: Sequence["KernelCheck"]) -> Iterator[str]:
    yield "Rates are rows a second. The error is relative to plain torch on the CPU."
    if any(check.kernel_rate is None and not check.fault for check in checks):
        yield "Work that has no kernel on this device runs in plain torch."
    yield from (f"- {check.work}: {check.fault}" for check in checks if check.fault)
