"""What the data's delays say about a model with ideal lines: whether it is needed, or could win."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from synth.core.data import FrequencyData, TransientData
from synth.core.errors import InputError
from synth.diagnosis.arrivals import Transit, scattered_rms, transit_of
from synth.diagnosis.gain import data_gain
from synth.pipeline.candidates.finished import Finished
from synth.pipeline.options import Options

# Turns between two samples. A pair of poles is needed for each turn of the echo, at twice the
# delay, and has four unknowns; so from here on the samples do not determine a rational model.
_COARSE = 0.28
_LONG = 250  # turns across the band: a thousand poles, and minutes to find them
_FEW_ARRIVALS = 0.01  # the rms outside the main arrivals, up to which they describe the data
_MOSTLY_ARRIVALS = 0.03  # and up to which a model with lines will not be poor
_WORTH_A_HINT = 30  # turns; below, the arrivals are as wide as the gaps between them
_MOST_PORTS = 16  # entries are fitted one by one, so more take minutes unasked
_NO_DELAY = "No path of the data is delayed by two turns of phase, so the model has no lines."
_ACTIVE = (
    "the data is of an active device, whose stability cannot be certified with lines; "
    "leave out --delays on, or add --passivity off"
)


@dataclass(frozen=True, eq=False)
class Delays:
    """The main paths of one job's data."""

    transit: Transit | None = None  # None where a model can have no lines
    asked: bool = False  # whether the options ask for them
    scattered: float = np.nan  # the rms of what arrives at no multiple of the main delays

    @classmethod
    def of(cls, data: FrequencyData | TransientData, options: Options) -> Delays:
        asked, obstacle = options.delays == "on", _obstacle(data, options)
        if obstacle and asked:
            raise InputError(f"{obstacle}, or leave out --delays on")
        if obstacle or options.delays == "off" or (data.ports > _MOST_PORTS and not asked):
            return cls()
        assert isinstance(data, FrequencyData)
        low, high = options.band or (0, data.frequencies[-1])
        inside = (data.frequencies > 0) & (data.frequencies >= low) & (data.frequencies <= high)
        try:
            hertz, s = data.frequencies[inside], data.to("S").values[inside]
        except InputError:  # an active Y or Z may have no S
            return cls()
        if (transit := transit_of(hertz, s)) is None:
            return cls(None, asked)
        if options.passivity == "auto" and data_gain(data).active:
            if asked:
                raise InputError(_ACTIVE)
            return cls()
        return cls(transit, asked, scattered_rms(hertz, s, transit))

    @property
    def lines_first(self) -> bool:
        """Whether a model with lines is the likelier to win."""
        wanted = self.asked or (self._beyond_poles and not self.scattered > _MOSTLY_ARRIVALS)
        return self.transit is not None and wanted

    def rules_out_poles(self, lined: Finished) -> bool:
        """Whether no rational model could win. Where the samples determine one, it may still meet
        a tolerance that `lined` misses."""
        usable = lined.accuracy.rms < _MOSTLY_ARRIVALS and lined.certified
        coarse = self.transit is not None and self.transit.step > _COARSE
        return self.asked or (usable and (coarse or not lined.standing.misses_tolerance))

    def could_win_over(self, rational: Finished) -> bool:
        far_off = self._beyond_poles and rational.accuracy.rms > _FEW_ARRIVALS
        failed = rational.standing.uncertified or rational.standing.misses_tolerance
        return self.transit is not None and (far_off or failed or rational.verdict == "poor")

    @property
    def notes(self) -> tuple[str, ...]:
        """For the user of a rational model."""
        if self.transit is None:
            return (_NO_DELAY,) * self.asked
        if (
            self.lines_first
            or self.transit.turns < _WORTH_A_HINT
            or not self.scattered < _FEW_ARRIVALS
        ):
            return ()
        return (
            f"A delay of {self.transit.delays.max() * 1e9:.3g} ns and its echoes describe the data "
            f"to about rms {self.scattered:.0e}. If that is close enough, --delays on gives a much "
            "smaller model.",
        )

    @property
    def _beyond_poles(self) -> bool:
        transit = self.transit
        return transit is not None and (transit.step > _COARSE or transit.turns > _LONG)


def _obstacle(data: FrequencyData | TransientData, options: Options) -> str:
    """What rules lines out, with the remedy; or nothing."""
    if not isinstance(data, FrequencyData) or data.derivatives is not None:
        return "delays are found only in frequency samples without derivatives; give such data"
    rational_only = {
        "--order and --poles": options.fixed_order,
        "--max-order": options.max_order is not None,
        "--max-states": options.max_states is not None,
        "--method": options.method != "vf",
        "--proportional": options.proportional,
        "--parameter": options.parameter not in (None, "S"),
        "--weights": options.weights is not None and str(options.weights) != "uniform",
    }
    given = next((flag for flag, found in rational_only.items() if found), "")
    return given and f"a model with lines is of S and chooses its own poles; leave out {given}"
