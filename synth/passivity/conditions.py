"""What every model of one job has to satisfy: a bound on its activity, and its value at DC."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from synth.core.arrays import Array
from synth.core.model import PoleResidueModel
from synth.fitting.method import Method
from synth.fitting.model_set import ModelSet
from synth.passivity.assessment import ROUND_OFF, Assessment, survey, verdict
from synth.passivity.enforcement import Effort, cost_of_scaling, enforce
from synth.passivity.stability import Balance

# An error this small beside the data, about √eps, is as low as normal equations can resolve.
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that meets the conditions as far as a sweep can tell."""

    model: PoleResidueModel
    error: float  # in the method's measure
    models: ModelSet
    assessment: Assessment | None = None  # set once the certificate has confirmed it
    draft: bool = False  # only nearly passive: a basis for reduction, never a result
    converged: bool = True  # False if enforcement ended in its last resort; see `Enforced`
    X: Array | None = None  # the model as a member of `models`, if it is one


@dataclass(frozen=True, eq=False)
class Conditions:
    """None leaves a condition out."""

    level: float | None  # the bound on the activity: 0 is passive
    dc: Array | None = None  # (N, N), normalised
    balance: Balance | None = None  # for an amplifier, through which the activity is seen
    dc_slack: float = 0.0  # see `ModelSet.slack`

    def pin(self, models: ModelSet) -> ModelSet:
        return models if self.dc is None else models.pin(self.dc, self.dc_slack)

    def are_met_by(self, candidate: Candidate) -> bool:
        """For a candidate that was to be certified, as only passivity is during enforcement."""
        return self.level != 0 or bool(candidate.assessment and candidate.assessment.passive)

    def impose(self, method: Method, models: ModelSet, effort: Effort) -> Candidate | None:
        """The best member of an already pinned model set. `effort` is in the method's measure."""
        model = models.model()
        error = method.error_of(model)
        if error > effort.give_up:
            return None
        if self.level is None:
            return Candidate(model, error, models, X=models.without_idle_gains(models.best))
        # The model set's own error includes penalties, which the method's does not.
        penalties = np.sqrt(max(models.error**2 - error**2, 0))
        own = replace(
            effort,
            enough=max(np.hypot(effort.enough, penalties), _NEGLIGIBLE * method.size),
            give_up=np.hypot(effort.give_up, penalties),
        )
        found = enforce(models, self.level, own, self.balance)
        if found is None or (error := method.error_of(found.model)) > effort.give_up:
            return None
        return Candidate(
            found.model, error, models, found.assessment, found.draft, found.converged, found.X
        )

    def hold_in(self, models: ModelSet, error: float) -> bool:
        """Whether a member within `error` meets them with no enforcement to speak of."""
        models = self.pin(models)
        if models.error > error or self.level is None:
            return models.error <= error
        return cost_of_scaling(models, self.level, self.balance) <= error

    def certified(self, method: Method, candidate: Candidate) -> Candidate:
        """`candidate` once eigenvalues confirm it; if they find more, that is enforced too."""
        if self.level is None or candidate.assessment or (self.balance and not candidate.draft):
            return candidate
        if not candidate.draft:
            grid, activity = survey(candidate.model, self.level)
            if activity.max() <= self.level + ROUND_OFF:
                return replace(candidate, assessment=verdict(candidate.model, grid, activity))
        certain = self.impose(method, candidate.models, Effort(certify=True))
        assert certain is not None  # nothing to give up on
        return certain
