"""What a reduced model may have, and the steps that every way to one shares."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from synth.core.arrays import TINY, Array, are_opposite
from synth.core.model import PoleResidueModel
from synth.fitting.layout import Rowwise
from synth.fitting.measure.measure import Measure
from synth.fitting.measure.weighting import EVEN_AND_ODD
from synth.fitting.method import Method
from synth.fitting.model_set import ModelSet
from synth.passivity.conditions import Candidate, Conditions
from synth.passivity.enforcement import Effort

# Enforcement may stop within the first share of the room that it is left. It gives up at the
# second, which is more than all of it, since a deviation only roughly follows the method's error.
_ENOUGH, _HOPELESS = 0.5, 1.3
_ELEMENTS_PER_STATE = 3  # its capacitor, its resistor, and the coupling within a pair


@dataclass(frozen=True)
class Size:
    """A model that reduction has looked at, mostly before its enforcement."""

    states: int
    elements: int  # about, and without the ports' own
    error: float  # the rms, unless the options state another aim
    deviation: float | None  # the worst, as a share of what is allowed


def size_of(model: PoleResidueModel) -> int:
    """About how many circuit elements the states and D take."""
    size = np.count_nonzero(model.D) + _ELEMENTS_PER_STATE * model.states
    for gains in (model.left.real, model.left.imag, model.right.T.real, model.right.T.imag):
        size += np.count_nonzero(gains) - (are_opposite(*gains).sum() if len(gains) == 2 else 0)
    return int(size)


@dataclass(frozen=True, eq=False)
class Allowance:
    """One job's conditions, and how far its errors may go."""

    method: Method
    conditions: Conditions
    E: Array  # normalised, and held fixed
    level: float  # about the method's error when the allowance is used up
    error_of: Callable[[PoleResidueModel], float]
    most_error: float
    measure: Measure | None = None
    caps: Array | None = None  # on the share of each of its quantities; None leaves them free
    tried: list[Size] = field(default_factory=list)  # a record, on which nothing here depends

    def shares(self, model: PoleResidueModel) -> Array:
        """The error and the worst deviation, each over what it may be."""
        error, worst, deviation = self.error_of(model), None, 0.0
        if self.measure and self.caps is not None:
            errors = self.measure.errors(model)
            worst, deviation = errors.worst, max([*errors.shares.values()] / self.caps)
        self.tried.append(Size(model.states, size_of(model), error, worst))
        return np.array([error / self.most_error, deviation])

    def shares_by_sample(self, model: PoleResidueModel, omega: Array) -> Array:
        """The worst deviation near each of these normalised frequencies, over what it may be."""
        assert self.measure and self.caps is not None
        pairs = zip(self.measure.errors(model).by_sample, self.caps, strict=True)
        known = self.measure.frequencies / self.measure.frequencies[-1]
        found = [each.max(axis=1) / cap for each, cap in pairs if len(each) == len(known)]
        return np.interp(omega, known, np.max([0 * known, *found], axis=0), right=0)

    @property
    def saves_by_zeros(self) -> bool:
        """Whether a zero among the fit's gains saves a source. Small entries of Y and Z can matter
        as much as large ones, and most rotations fill zeros in."""
        rotation, ports = self.method.frame.rotation, len(self.E)
        kept = rotation is None or rotation is EVEN_AND_ODD or (rotation == np.eye(ports)).all()
        return self.method.frame.kind == "S" and ports > 1 and bool(kept)

    def solved(self, layout: Rowwise, penalties: float = 1.0) -> ModelSet:
        """The models with these poles and input gains."""
        models = self.method.reduced_model_set(layout, self.E, penalties * self.level)
        return self.conditions.pin(models)

    def around(self, models: ModelSet, X: Array) -> ModelSet:
        """The members that keep the zeros of X, with their errors counted from X itself."""
        models = replace(models, best=X, error=self.method.error_of(models.model(X)))
        models = models if models.pinned else self.conditions.pin(models)
        return models if X.all() else models.without(X == 0)

    def enforced(self, models: ModelSet, guide: PoleResidueModel) -> Candidate | None:
        """A certified member that is allowed, if one is found. `guide` is a member that may have
        gain; it relates the shares to the method's error."""
        error, shares = self.method.error_of(guide), self.shares(guide) + TINY
        limit = error / shares.max()
        # With many ports a deviation has a floor of its own, and hardly feels enforcement.
        hopeless = max(_HOPELESS * limit, self.level * models.is_wide)
        give_up = min(hopeless, error / shares[0])
        effort = Effort(error + _ENOUGH * (limit - error), give_up, certify=True)
        found = self.conditions.impose(self.method, models, effort)
        allowed = found and self.shares(found.model).max() <= 1
        return found if found and allowed and self.conditions.are_met_by(found) else None
