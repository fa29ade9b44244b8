"""What a fitting method supplies. Iteration, order search, passivity and reduction are shared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from synth.core.arrays import Array
from synth.core.model import PoleResidueModel
from synth.fitting.layout import Rowwise
from synth.fitting.model_set import Frame, ModelSet


@dataclass(frozen=True, eq=False)
class Iterate:
    """The best residues for one set of poles, as the order search sees them."""

    poles: Array  # (M,) in the form of `basis`
    error: float  # weighted rms over the samples
    leave_one_out_error: float  # an estimate of the same error at samples that were not fitted
    cost: float  # what iteration minimises: the error and any penalty
    frequencies: Array  # (K,) rising, 1 at the top of the band
    profile: Array  # (K,) squared error by frequency
    significance: Array  # (M,) how much error² would grow without each pole
    advance: Callable[[], Iterate]  # one pole relocation
    causal: float = 0.0  # the share of error² that more poles could evidently explain


class Method(Protocol):
    """A method's equations, bound to its data. `level` is always the error that is expected;
    penalties are scaled to it."""

    @property
    def frame(self) -> Frame: ...

    @property
    def frequencies(self) -> Array:
        """Normalised frequencies that cover the band, spaced as the information is."""

    @property
    def size(self) -> float:
        """The error of a model that is zero."""

    @property
    def most_poles(self) -> int:
        """The highest order that the data can determine."""

    def start(self, order: int) -> Array:
        """Starting poles."""

    def solve(self, poles: Array, level: float) -> Iterate:
        """Solve for residues, ready to relocate."""

    def polishing(self) -> Method | None:
        """The variant that descends to a least-squares optimum from nearby, if there is one."""

    def thorough(self) -> Method:
        """The variant that uses every sample; itself if it already does."""

    def thinned(self, order: int) -> Method:
        """The variant that uses as few samples as determine this order well; itself if that is
        about all of them."""

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        """The models with these poles and residues of full rank."""

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        """The models with these modes and input directions, and this normalised E."""

    def error_of(self, model: PoleResidueModel) -> float:
        """A model's error in this method's own measure, without penalties."""

    def emphasis(self, omega: Array) -> Array:
        """Roughly how much an error in the normalised response weighs at each frequency."""
