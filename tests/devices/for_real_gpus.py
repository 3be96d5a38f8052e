"""Compiling the Triton kernels for three GPUs. `test_devices.py` runs this file in its own process.

Triton gets a driver that only names a GPU. The library's own calls then compile just what they would there,
for the same types and alignments, and launch nothing.
"""

import os
import re
import subprocess
from types import SimpleNamespace

os.environ["TRITON_INTERPRET"] = "0"

import pytest
import torch
import triton
from problems import random_routes, with_levels
from triton.backends.compiler import GPUTarget
from triton.backends.nvidia.compiler import get_ptxas

from slaptorch.scoring.kernel_checks import tiny_workloads, workloads

TARGETS = [GPUTarget("cuda", 80, 32), GPUTarget("cuda", 90, 32), GPUTarget("hip", "gfx942", 64)]


@pytest.fixture(params=TARGETS, ids=lambda target: str(target.arch))
def compile_all(request, monkeypatch):
    """A function from workloads to the kernels that they need on one GPU."""
    driver = SimpleNamespace(
        get_current_device=lambda: TARGETS.index(request.param),
        get_current_stream=lambda device: None,
        get_current_target=lambda: request.param,
    )
    triton.runtime.driver.set_active(driver)
    run = triton.JITFunction.run
    compiled = set()

    def compile_only(kernel, *arguments, warmup, **options):
        compiled.add(run(kernel, *arguments, warmup=True, **options))

    monkeypatch.setattr(triton.JITFunction, "run", compile_only)

    def compile_all(given, rows=slice(None)):
        compiled.clear()
        for workload in given:
            if kernel := workload.operator.kernels["cuda"]:
                assert workload.run(kernel, rows) is not None
        return set(compiled)

    return compile_all


def with_amounts_as(dtype, workload):
    return workload._replace(
        tables=[each.to(dtype) if each.is_floating_point() else each for each in workload.tables]
    )


def test_no_kernel_spills_and_tiny_problems_compile_all_that_others_need(compile_all, tmp_path):
    tiny = list(tiny_workloads())
    ready = compile_all(tiny)
    site = with_levels()
    larger = list(workloads(site, random_routes(site), 32 * 33))
    assert compile_all(larger, slice(1, None)) | compile_all(larger, slice(1)) == ready

    doubles = [with_amounts_as(torch.float64, each) for each in tiny]
    integers = [
        each._replace(tables=[(9 * table).long() for table in each.tables])
        for each in tiny
        if each.name.startswith("qap_cost")
    ]
    kernels = ready | compile_all(doubles + integers)
    assert len(kernels) >= 17
    assert [kernel.name for kernel in kernels if spilled(kernel, tmp_path)] == []


def spilled(kernel, folder):
    """How many registers, or bytes of them, a compiled kernel has to keep in memory."""
    if "amdgcn" in kernel.asm:
        counts = re.findall(r"\.[sv]gpr_spill_count:\s+(\d+)", kernel.asm["amdgcn"])
    else:
        (folder / "kernel.ptx").write_text(kernel.asm["ptx"])
        gpu = re.search(r"\.target (\w+)", kernel.asm["ptx"])[1]
        command = [get_ptxas(kernel.metadata.target.arch).path, "-v", f"--gpu-name={gpu}", "kernel.ptx"]
        said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
        counts = re.findall(r"(\d+) bytes spill", said)
    assert len(counts) == 2
    return sum(map(int, counts))
