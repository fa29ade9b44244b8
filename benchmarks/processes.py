"""Whole processes, timed from outside."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.core.model import PoleResidueModel
from synth.passivity.assessment import assess

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str

    @property
    def summary(self):
        return json.loads(self.output)


# A child starts with its parent's peak memory, so a small process in between does the measuring.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:])
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


def run(*command, folder=ROOT):
    words = [str(word) for word in command]
    launched = [sys.executable, "-c", LAUNCHER, *words]
    done = subprocess.run(launched, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"exit {done.returncode}: {' '.join(words)}")
    *output, seconds, kibibytes = done.stdout.rsplit(maxsplit=2)
    return Run(float(seconds), int(kibibytes) * 1024 / 1e9, "".join(output))


def checked_out(commit, folder):
    """A folder in which `ours` runs that commit, compiled as an installed one would be."""
    archive = folder.with_suffix(".tar")
    run("git", "archive", "--output", archive, commit)
    folder.mkdir()
    run("tar", "-xf", archive, folder=folder)
    run(sys.executable, "-m", "compileall", "-q", "synth", folder=folder)
    return folder


def ours(data, netlist, *flags, folder=ROOT):
    words = "fit", data, "-o", netlist, "--json", *flags
    return run(sys.executable, "-m", "synth", *words, folder=folder)


def peer(data, netlist, *flags):
    return run(sys.executable, "-m", "benchmarks.peer", data, netlist, *flags)


def peer_passivity(netlist):
    with np.load(f"{netlist}.npz") as saved:
        ports = round(len(saved["D"]) ** 0.5)
        constant = saved["D"].real.reshape(ports, ports)
        return assess(PoleResidueModel.from_residues(saved["poles"], saved["residues"].T, constant))


def elements(netlist):
    return sum(line[:1].isalpha() for line in netlist.read_text().splitlines())


def transient_seconds(netlist, data):
    """The best of three ngspice runs of a pulse train into port 1, some 20,000 steps."""
    lines = netlist.read_text().splitlines()
    name = next(line.split()[1] for line in lines if line.lower().startswith(".subckt"))
    edge, pins = 1 / data.frequencies[-1], [f"p{port}" for port in range(data.ports)]
    deck = [
        "transient benchmark",
        f".include {netlist.name}",
        f"Xmodel {' '.join(pins)} {name}",
        f"Vdrive drive 0 pulse(0 1 0 {edge} {edge} {9 * edge} {20 * edge})",
        f"Rdrive drive p0 {data.z0[0]}",
        *(f"Rload{pin} {pin} 0 {z0}" for pin, z0 in zip(pins[1:], data.z0[1:], strict=True)),
        ".save v(p0)",
        f".tran {edge / 10} {2000 * edge}",
        ".end",
    ]
    (netlist.parent / "deck.sp").write_text("\n".join(deck) + "\n")
    command = ("ngspice", "-n", "-b", "-r", "deck.raw", "deck.sp")
    return min(run(*command, folder=netlist.parent).seconds for _ in range(3))
