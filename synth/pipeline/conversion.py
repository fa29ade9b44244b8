"""A finished model of S as Y or Z."""

from dataclasses import replace

import numpy as np

from synth.passivity.assessment import assess
from synth.pipeline.candidates.finished import Finished
from synth.realization.conversion import as_immittance

# An ideal open has no Z, and an ideal short no Y. The least of these losses in S that gives them
# one is used. Several ports need the last: a Z of 1/loss has a round-off of eps/loss, which has to
# stay below the loss itself. That is 1 GΩ or 2.5 µΩ at 50 Ω, far below what the measure resolves.
_LOSSES = 0.0, 1e-9, 1e-7
_ROUND_OFF = 1e-8  # in the rms; more means that the conversion was ill-conditioned
_ROUND_OFF_AT_DC = 1e-5  # where a pole near the origin magnifies it


def converted(scattering: Finished, kind: str) -> Finished | None:
    """The same network, if it has a stable form of this kind that is as accurate and as passive."""
    s = scattering.model
    for loss in _LOSSES:
        model = as_immittance(replace(s, left=(1 - loss) * s.left, D=(1 - loss) * s.D), kind)
        if model is None:
            continue
        found = replace(scattering, model=model, assessment=assess(model))
        try:
            at_dc = abs(model.response([0.0], "S") - s.response([0.0])).max()
        except np.linalg.LinAlgError:
            continue
        same = found.accuracy.rms <= scattering.accuracy.rms + loss + _ROUND_OFF
        same &= at_dc <= _ROUND_OFF_AT_DC or not scattering.plan.dc.is_settled(s)
        if same and found.standing <= scattering.standing:
            return found
    return None
