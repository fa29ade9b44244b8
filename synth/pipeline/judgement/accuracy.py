"""A model's errors as they are reported."""

from dataclasses import dataclass

from synth.core.arrays import rms
from synth.core.data import FrequencyData, TransientData
from synth.core.model import PoleResidueModel


@dataclass(frozen=True)
class Accuracy:
    rms: float
    worst: float


def accuracy_of(
    model: PoleResidueModel,
    data: FrequencyData | TransientData,
    band: tuple[float, float] | None,
) -> Accuracy:
    """Errors in S at the data's references, or relative to the output waveforms' rms."""
    if isinstance(data, TransientData):
        from synth.fitting.time_domain.transient import waveform_errors

        return Accuracy(*waveform_errors(model, data, band))
    difference = abs(model.response(data.frequencies, "S") - data.to("S").values)
    return Accuracy(rms(difference), float(difference.max()))
