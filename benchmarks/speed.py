"""synth beside scikit-rf and its own past: fitting time, memory, netlist size and simulation time.

    python -m benchmarks.speed [--folder DIR] [--channel FILE] [--backplanes FILE ...]
                               [--cables FILE ...] [--against COMMIT]
                               [--only PART ...] [--ports N ...]

Prints Markdown. Run it on an idle machine; all parts take about half an hour and 6 GB.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from statistics import geometric_mean, median

import skrf
from skrf.vectorFitting import VectorFitting
from threadpoolctl import threadpool_limits

import synth
from benchmarks import large
from benchmarks import peer as peer_job
from benchmarks.processes import (
    checked_out,
    elements,
    ours,
    peer,
    peer_passivity,
    transient_seconds,
)
from benchmarks.tables import row, saved, table
from examples.structures import long_channel, plane_pair
from synth.report.units import counted


def short_channel():
    return long_channel.sweep(1000, delay=1.2e-9, top=10e9)


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def kernel_row(name, data, order):
    def theirs(threads):
        frequency = skrf.Frequency.from_f(data.frequencies, unit="Hz")
        fit = VectorFitting(skrf.Network(frequency=frequency, s=data.values))
        fit.max_iterations, fit.max_tol = 10, 0
        with threadpool_limits(threads), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            seconds = timed(lambda: fit.vector_fit(n_poles_real=0, n_poles_cmplx=order // 2))[1]
        return seconds, peer_job.rms(fit)

    def mine():
        result, seconds = timed(
            lambda: synth.fit(data, order=order, iterations=10, passivity="off")
        )
        return seconds, result.rms

    (our_time, our_rms), (their_time, their_rms) = min(mine(), mine()), min(theirs(1), theirs(2))
    times = f"{our_time:.2f} s", f"{their_time:.1f} s", f"{their_time / our_time:.0f}×"
    row(f"{name}, order {order}", *times, f"{our_rms:.1e}", f"{their_rms:.1e}")


def kernels(options, folder):
    table("Ten relocations", "Data", "synth", "scikit-rf", "Faster", "Our rms", "Its rms")
    channel = synth.read(options.channel).to("S") if options.channel else short_channel()
    kernel_row("4-port channel", channel, 100)
    kernel_row("16-port plane", plane_pair.sweep(16), 60)


def race(options, folder):
    if options.folder:
        paths = sorted(options.folder.resolve().glob("*.[sS][0-9]*[pP]"))
    else:
        made = {
            "channel": short_channel(),
            "plane": plane_pair.sweep(4),
            "bus": plane_pair.sweep(2),
        }
        paths = [saved(data, folder, name) for name, data in made.items()]
    columns = "synth", "scikit-rf", "Our rms", "Its rms", "Its gain", "Elements", "Transient"
    table("Whole jobs", "File", *columns)
    mine, theirs = folder / "ours.cir", folder / "theirs.cir"
    times, sizes, paces = [], [], []
    for path in paths:
        try:
            we = ours(path, mine, "--no-verify")
            they = peer(path, theirs, *["--no-enforcement"] * (we.summary["treatment"] == "active"))
            data, found, at_par = synth.read(path), peer_passivity(theirs), ["", ""]
            if found.passive and data.ports >= 4:
                ours(path, mine, "--no-verify", "--tolerance", they.summary["rms"])
                sizes.append(elements(mine) / elements(theirs))
                paces.append(transient_seconds(theirs, data) / transient_seconds(mine, data))
                at_par = [f"{sizes[-1]:.2f}×", f"{paces[-1]:.1f}× faster"]
        except RuntimeError as error:
            row(path.name, error)
            continue
        times.append((we.seconds, they.seconds))
        errors = (f"{each.summary['rms']:.1e}" for each in (we, they))
        row(
            path.name,
            *(f"{t:.1f} s" for t in times[-1]),
            *errors,
            f"{found.peak_gain:.4g}",
            *at_par,
        )
    if times:
        race_totals(times, sizes, paces)


def race_totals(times, sizes, paces):
    """The last row, then what each of its figures rests on."""
    we, they = map(sum, zip(*times, strict=True))
    means = [f"{geometric_mean(each):.2f}×" if each else "" for each in (sizes, paces)]
    row("All", f"{we:.1f} s", f"{they:.1f} s ({they / we:.1f}×)", "", "", "", *means)
    ratios = [theirs / mine for mine, theirs in times]
    print(
        f"\nTime, on {counted(len(times), 'file')}, without the check in ngspice: "
        f"median ratio {median(ratios):.1f}×, from {min(ratios):.1f}× to {max(ratios):.1f}×; "
        f"ratio of the sums {they / we:.1f}×."
    )
    for name, values, mean in (("Elements", sizes, means[0]), ("Transient", paces, means[1])):
        if values:
            print(f"{name}, on {counted(len(values), 'file')}: geometric mean {mean}.")


def transient(options, folder):
    table("16-port plane in ngspice", "Netlist", "rms", "Elements", "Transient")
    data = plane_pair.sweep(16)
    path, netlist = saved(data, folder, "plane"), folder / "plane.cir"
    for name, job, flags in (
        ("synth, `--tolerance 5e-4`", ours, ("--tolerance", 5e-4)),
        ("scikit-rf, not enforced", peer, ("--no-enforcement",)),
    ):
        error = job(path, netlist, *flags).summary["rms"]
        row(name, f"{error:.1e}", elements(netlist), f"{transient_seconds(netlist, data):.2f} s")


def main():
    every = kernels, race, transient, large.long, large.lines, large.ports
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    files = {"nargs": "+", "type": lambda name: Path(name).resolve(), "default": []}
    parser.add_argument("--folder", type=Path, help="Touchstone files for the race")
    parser.add_argument("--channel", type=Path, help="a file for the order-100 kernel")
    parser.add_argument("--backplanes", **files, help="more long channels and cables")
    parser.add_argument("--cables", **files, help="more cables to fit with and without lines")
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit of synth")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--ports", nargs="+", type=int, default=[32, 64, 128, 256])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options.earlier = options.against and checked_out(options.against, folder / "earlier")
        for part in options.only:
            parts[part](options, folder)


if __name__ == "__main__":
    main()
