"""The parts of `benchmarks.speed` that take the largest jobs from file to verified netlist."""

import numpy as np

import synth
from benchmarks.processes import elements, ours, peer, peer_passivity, transient_seconds
from benchmarks.tables import row, saved, table
from examples.structures import cables, long_channel, plane_pair
from synth.core.limits import MAX_WEIGHTED_PORTS

COST = "Time", "Memory", "rms"
LINES_TOLERANCE, PLANE_TOLERANCE = "2e-3", "5e-4"


def verified(path, folder, *flags):
    done = ours(path, folder / "large.cir", *flags)
    assert done.summary["passive"] and done.summary["ngspice"] == "agrees", path
    return done


def cost(done):
    return f"{done.seconds:.1f} s", f"{done.gigabytes:.2f} GB", f"{done.summary['rms']:.1e}"


def long(options, folder):
    beside = (f"Time at {options.against}", "Its rms", "Faster") if options.earlier else ()
    table("Channels and cables", "Data", *COST, "States", "Lines", *beside)
    made = {
        "2 ns, 2,000 samples": long_channel.sweep(2000),
        "2 ns, 20,000 samples": long_channel.sweep(20000),
        "5 ns, 4,000 samples": long_channel.sweep(4000, 5e-9),
    }
    paths = {name: saved(data, folder, f"long{k}") for k, (name, data) in enumerate(made.items())}
    for name, path in (paths | {path.name: path for path in options.backplanes}).items():
        done, before = verified(path, folder), ()
        if options.earlier:
            then = ours(path, folder / "earlier.cir", folder=options.earlier)
            before = *cost(then)[::2], f"{then.seconds / done.seconds:.1f}×"
        row(name, *cost(done), done.summary["states"], len(done.summary["delays"]), *before)


def lines(options, folder):
    title = f"With and without lines, at --tolerance {LINES_TOLERANCE}"
    table(title, "Data", "Lines", *COST, "Elements", "Transient")
    made = saved(cables.cable(np.linspace(1e6, 6e9, 1001), delay=5e-9), folder, "cable")
    for path in made, *options.cables:
        for choice in "on", "off":
            done = verified(path, folder, "--delays", choice, "--tolerance", LINES_TOLERANCE)
            netlist = folder / "large.cir"
            pace = f"{transient_seconds(netlist, synth.read(path)):.2f} s"
            row(path.name, choice, *cost(done), elements(netlist), pace)


def ports(options, folder):
    table("Many ports", "Job", *COST, "States", "Worst error in Z_ii", "Verdict")

    def measured(name, path, *flags):
        done = verified(path, folder, *flags)
        error = f"{done.summary['impedance_error']:.2%}"
        row(name, *cost(done), done.summary["states"], error, done.summary["verdict"])

    for count in options.ports:
        weighted = count <= MAX_WEIGHTED_PORTS
        path = saved(plane_pair.sweep(count, 500 if weighted else 200), folder, "plane")
        if weighted:
            measured(f"{count} ports", path)
        measured(
            f"{count} ports, `--tolerance {PLANE_TOLERANCE}`", path, "--tolerance", PLANE_TOLERANCE
        )
    measured("32 ports from 1 kHz", saved(plane_pair.sweep(32, log=True), folder, "log"))
    if options.earlier:
        path = saved(plane_pair.sweep(16, log=True), folder, "log")
        then = ours(path, folder / "earlier.cir", "--method", "modal", folder=options.earlier)
        row(f"16 ports from 1 kHz, modal method at {options.against}", *cost(then), "", "", "")
    they = peer(saved(plane_pair.sweep(32), folder, "plane"), folder / "theirs.cir")
    gain = peer_passivity(folder / "theirs.cir").peak_gain
    row(f"32 ports, scikit-rf (gain {gain:.3g})", *cost(they), "", "", "")
