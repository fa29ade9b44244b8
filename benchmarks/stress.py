"""Fit random physical networks at the defaults, check each in ngspice, and list what went wrong.

python -m benchmarks.stress FIRST_SEED LAST_SEED
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from examples.structures.random_network import measured
from synth.core import work
from synth.jobs.fitting import fit_part
from synth.jobs.request import Job


def most_work(data):
    """Six seconds, and more for a large file."""
    return 6 * work.SECOND + 1e4 * work.VALUE * data.values.size


def between_samples(truth, data, model):
    """The worst error in S against the network itself, halfway between the samples."""
    hertz = data.frequencies[data.frequencies > 0]
    hertz = (hertz[1:] + hertz[:-1]) / 2
    return abs(model.response(hertz, "S") - truth.scattering(hertz)).max()


def run(seed):
    truth, data, noise = measured(seed)
    start = time.perf_counter()
    try:
        with work.metered() as meter:
            outcome = fit_part(Job(data, {}))
    except Exception as error:  # one bad seed must not hide the others
        return "error", 0.0, f"{seed}: {data}: {error!r}"
    seconds, result = time.perf_counter() - start, outcome.result
    off, verdict = between_samples(truth, data, result.model), outcome.summary.verdict
    faults = [*outcome.summary.failures, *["too much work"] * (meter.count > most_work(data))]
    faults += ["wrongly good"] * int(verdict == "good" and off > max(0.05, 10 * noise))
    faults += ["short of good"] * (verdict != "good")
    worst = max(result.deviations, key=lambda each: each.share)
    figures = (
        f"{seed}: {data}, noise {noise:.0e}: {verdict}, {result.model.states} states, rms "
        f"{result.rms:.1e}, {worst.quantity} {worst.share:.2g}, between {off:.1e}, {seconds:.1f} s"
    )
    return verdict, seconds, f"{figures}: {'; '.join(faults)}" * bool(faults)


def main():
    first, last = map(int, sys.argv[1:])
    verdicts, times = Counter(), []
    with ProcessPoolExecutor() as pool:
        for verdict, seconds, fault in pool.map(run, range(first, last + 1)):
            verdicts[verdict] += 1
            times.append(seconds)
            if fault:
                print(fault, flush=True)
    print(dict(verdicts), f"median {np.median(times):.1f} s, longest {max(times):.1f} s")


if __name__ == "__main__":
    main()
