"""What a user should be told about a fit, beyond its figures."""

from synth.core.data import FrequencyData
from synth.pipeline.dc import note_on
from synth.pipeline.plan import Plan
from synth.pipeline.result import FitResult

_NAMED = 5  # frequencies that fit in a line


def notes_on(
    result: FitResult, plan: Plan, leave_one_out_error: float, outliers: tuple[float, ...]
) -> tuple[str, ...]:
    """Whole sentences. `leave_one_out_error` is the error that is expected between the samples."""
    dc = note_on(plan.dc, result.model, result.data)
    notes = [
        _outlier_note(outliers),
        _gain_note(result, plan),
        dc,
        _sampling_note(result, leave_one_out_error),
    ]
    return tuple(note for note in notes if note)


def _outlier_note(outliers: tuple[float, ...]) -> str:
    if not outliers:
        return ""
    places = ", ".join(f"{hertz:.6g}" for hertz in outliers[:_NAMED])
    more = f" and {len(outliers) - _NAMED} more" if len(outliers) > _NAMED else ""
    return (
        f"Left out of the fit and its errors, as out of line with the samples around: {places} Hz"
        f"{more}. --weights uniform keeps every sample."
    )


def _gain_note(result: FitResult, plan: Plan) -> str:
    gain = plan.gain
    if result.treatment == "active":
        return (
            f"The data is of an active device (gain {gain.peak:.3g}), so the model keeps its gain. "
            "Use --passivity on to make it passive."
        )
    if gain.glitches and result.treatment == "passive":
        first, last = gain.glitches[0], gain.glitches[-1]
        return (
            f"The data jumps to a gain of {gain.peak:.3g} at {len(gain.glitches)} of its samples, "
            f"from {first:.6g} to {last:.6g} Hz. That was taken for a glitch, so the model is "
            "passive; remove those samples, or use --passivity off if the gain is real."
        )
    matters = gain.floor > 0.1 * min(result.rms, result.target) and gain.peak > 1 + 1e-8
    if result.treatment == "passive" and matters:
        return (
            f"The data itself shows gain {gain.peak:.6g}, so no passive model can beat "
            f"rms {gain.floor:.2g}."
        )
    return ""


def _sampling_note(result: FitResult, leave_one_out_error: float) -> str:
    data = result.data
    if not isinstance(data, FrequencyData) or data.derivatives is not None:
        return ""
    crowded = result.order > len(data.frequencies) / 2
    if crowded and leave_one_out_error > 3 * max(result.rms, result.target):
        return (
            f"{len(data.frequencies)} samples are few for {result.order} poles, so the error "
            "between them may be much larger. Sample more densely."
        )
    return ""
