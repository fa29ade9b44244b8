"""The verdict in the summary, the JSON and the header, and what --strict makes of it."""

from pathlib import Path

import pytest

from examples.structures import plane_pair
from tests.cli.support import saved

CASES = [((), "good"), (("--tolerance", "3e-5"), "limited"), (("--order", "2"), "poor")]


@pytest.mark.parametrize(("options", "word"), CASES)
def test_the_verdict_comes_first_and_only_strict_changes_the_exit_code(synth, options, word):
    command = ("fit", saved(Path("plane.s4p"), plane_pair.sweep(4, 300)), "--no-verify", *options)
    run = synth(*command, "--save-model", "m.json")
    assert run.code == 0 and run.out.lower().startswith(word)
    assert word in Path("plane.cir").read_text().splitlines()[1].lower()
    assert (
        synth("emit", "m.json", "-o", "again.cir", "--no-verify", "--json").json["verdict"] == word
    )
    strict = synth(*command, "--strict", "--json")
    assert next(iter(strict.json.items())) == ("verdict", word)
    assert (strict.code, strict.json["ok"]) == ((0, True) if word == "good" else (1, False))


def test_strict_holds_for_a_library(synth):
    parts = [saved(Path("tee.s2p")), saved(Path("plane.s4p"), plane_pair.sweep(4, 300))]
    command = ("fit", *parts, "-o", "out", "--no-verify", "--tolerance", "3e-5")
    assert synth(*command).out.startswith("LIMITED: 1 of 2")
    assert synth(*command, "--strict").code == 1
