"""A finished model of S as Y or Z."""

from dataclasses import replace

import numpy as np

from synth.core.parameters import units
from synth.passivity.assessment import assess
from synth.pipeline.candidates.finished import Finished
from synth.realization.conversion import as_immittance

# An ideal open has no Z, and an ideal short no Y. The least of these losses in S that gives them
# one is used: a Z of 1/loss has a round-off of eps/loss, which has to stay small too. The last is
# 100 MΩ or 25 µΩ at 50 Ω, half of what the measure resolves.
_LOSSES = 0.0, 1e-9, 1e-7, 1e-6
# Of D, normalised. An ideal inductor's Z is a huge D less a far pole's term, and a simulator has to
# take that difference to 1e-8, with a round-off of a few eps.
_LARGEST_CONSTANT = 3e6
_ROUND_OFF = 1e-8  # in the rms; more means that the conversion was ill-conditioned
_ROUND_OFF_AT_DC = 1e-5  # where a pole near the origin magnifies it


def converted(scattering: Finished, kind: str) -> Finished | None:
    """The same network, if it has a stable form of this kind that is as accurate and as passive."""
    s = scattering.model
    for loss in _LOSSES:
        model = as_immittance(replace(s, left=(1 - loss) * s.left, D=(1 - loss) * s.D), kind)
        if model is None or abs(model.D / units(kind, s.z0)).max() > _LARGEST_CONSTANT:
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
