"""Seeded random networks of R, L, C and lines, measured in the many ways that files are."""

from dataclasses import dataclass

import numpy as np

import synth


@dataclass(frozen=True)
class Network:
    """Branches between nodes, of which the first are the ports. Node −1 is the ground."""

    ports: int
    nodes: int
    z0: float
    branches: list  # (node, node, R, L, 1/C, corner of the skin effect), all in series
    lines: list  # (node, node, impedance, delay, loss in nepers)

    def scattering(self, hertz):
        """S (K, N, N), by nodal analysis with every port in its reference."""
        s = 2j * np.pi * np.maximum(hertz, 1e-9)
        y = np.zeros((len(s), self.nodes + 1, self.nodes + 1), complex)

        def stamp(a, b, own, mutual):
            for row, column, value in ((a, a, own), (b, b, own), (a, b, mutual), (b, a, mutual)):
                y[:, row, column] += value

        for a, b, ohms, henries, elastance, corner in self.branches:
            branch = 1 / (ohms * np.sqrt(1 + s / corner) + s * henries + elastance / s)
            stamp(a, b, branch, -branch)
        for a, b, ohms, delay, loss in self.lines:
            angle = s * delay + loss * np.sqrt(1 + s * delay)
            stamp(a, b, 1 / (ohms * np.tanh(angle)), -1 / (ohms * np.sinh(angle)))
        y, ports = y[:, :-1, :-1], np.arange(self.ports)
        y[:, range(self.nodes), range(self.nodes)] += 1e-10  # no node floats
        y[:, ports, ports] += 1 / self.z0
        return 2 * np.linalg.inv(y)[:, : self.ports, : self.ports] / self.z0 - np.eye(self.ports)


def network(rng, top):
    """A chain through all nodes with branches across it, which resonate below `top` Hz."""
    ports = int(rng.choice([1, 2, 2, 2, 3, 4, 4, 6, 8]))
    nodes, z0 = ports + int(rng.integers(0, 5)), float(rng.choice([1, 50, 50, 50, 75]))
    level = z0 * 10 ** rng.uniform(-1.5, 1)
    chain = rng.permutation(nodes).tolist()
    pairs = [*zip(chain, chain[1:], strict=False), *((node, -1) for node in chain)]
    pairs += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(nodes // 3)]
    branches, lines = [], []
    for a, b in pairs:
        size, omega = (
            level * 10 ** rng.uniform(-0.7, 0.7),
            2 * np.pi * top * 10 ** rng.uniform(-1, 0.5),
        )
        ohms, corner = size * 10 ** rng.uniform(-3, -1), rng.choice([np.inf, omega / 30])
        if b >= 0 and rng.random() < 0.15:
            lines.append((a, b, size, rng.uniform(0.1, 2) / top, 10 ** rng.uniform(-3, -1.5)))
        elif rng.random() < (0.8 if b < 0 else 0.2):
            branches.append((a, b, ohms, size / omega * rng.choice([0, 0.1]), size * omega, corner))
        else:
            branches.append((a, b, ohms, size / omega, 0.0, corner))
    return Network(ports, nodes, z0, branches, lines)


def measured(seed):
    """A network, its data, and the rms of the data's noise and rounding in S."""
    rng = np.random.default_rng(seed)
    top = 10 ** rng.uniform(5, 10.5)
    truth, count = network(rng, top), int(rng.choice([25, 101, 201, 401, 1001, 3001]))
    hertz = {
        "linear": np.linspace(top / count, top, count),
        "logarithmic": np.geomspace(top / 10 ** rng.uniform(2, 7), top, count),
        "narrow": np.linspace(top * rng.uniform(0.3, 0.8), top, count),
    }[rng.choice(["linear", "linear", "logarithmic", "logarithmic", "narrow"])]
    hertz = np.r_[0, hertz] if rng.random() < 0.3 else hertz
    exact, noise = truth.scattering(hertz), rng.choice([0, 0, 1e-5, 1e-4, 1e-3])
    s = exact + noise * rng.normal(size=(*exact.shape, 2)) @ [1, 1j] / np.sqrt(2)
    data = synth.FrequencyData(hertz, np.where(hertz[:, None, None] == 0, s.real, s), z0=truth.z0)
    digits, kind = int(rng.choice([4, 6, 9, 15])), str(rng.choice(["S", "S", "S", "Y", "Z"]))
    # A file has so many decimals of S, or two more digits of Y or Z.
    parts = data.to(kind).values.view(float)
    unit = 1 if kind == "S" else 10 ** np.floor(np.log10(abs(parts) + 1e-300) - 1)
    values = ((parts / unit).round(digits) * unit).view(complex)
    data = synth.FrequencyData(hertz, values, kind, truth.z0, source=f"seed_{seed}")
    return truth, data, float(np.sqrt(np.mean(abs(data.to("S").values - exact) ** 2)))
