"""synth fit and synth emit, without a simulator."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

from synth import load_model
from synth.core.data import FrequencyData
from synth.formats.model_file import model_text
from synth.passivity.assessment import Assessment
from synth.pipeline import fit as entry
from tests.cli.support import FREQUENCIES, rc_step, saved, tee, with_noise

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"


@pytest.fixture
def fit(synth):
    return lambda *words: synth("fit", *words, "--no-verify")


@pytest.fixture
def keywords(fit, board, monkeypatch):
    """What the pipeline is asked for."""

    def asked(*words):
        seen, real = {}, entry.fit
        with monkeypatch.context() as patch:
            patch.setattr(entry, "fit", lambda data, **given: seen.update(given) or real(data))
            assert fit(board, *words).code == 0
        return seen

    return asked


def test_the_netlist_lands_beside_the_data(fit, tmp_path):
    run = fit(saved(tmp_path / "my parts" / "board.s2p"))
    assert (run.code, run.err) == (0, "")
    assert ".subckt board " in (tmp_path / "my parts" / "board.cir").read_text().lower()
    assert run.out.startswith("GOOD: board.s2p: passive") and "not simulated" in run.out
    assert "10 MHz to 3 GHz, 120 samples" in run.out and "continued from the lowest" in run.out


def test_json_tells_the_truth_about_the_model(fit, board):
    found = fit(board, "--json", "--save-model", "m.json").json
    error = load_model("m.json").response(FREQUENCIES) - tee().values
    assert found["rms"] == pytest.approx(np.sqrt(np.mean(abs(error) ** 2)), rel=1e-3, abs=1e-12)
    assert found["rms"] < 1e-4 and found["ok"] and found["passive"]
    assert (found["ports"], found["band"], found["ngspice"]) == (2, [1e7, 3e9], "skipped")
    lines = Path(found["netlist"]).read_text().splitlines()
    assert found["elements"] == sum(line[:1].isalpha() for line in lines)
    assert found["files"] == [str(board.with_suffix(".cir")), "m.json"]


def test_the_manual_has_every_key_and_option(fit, synth, board):
    documents = [
        fit(board, "--json", "--save-model", "m.json").json,
        synth("inspect", board, "--json").json,
        synth("inspect", "m.json", "--json").json,
        synth("inspect", rc_step(Path("step.csv")), "--json").json,
    ]
    manual = MANUAL.read_text()
    assert [key for found in documents for key in found if f"`{key}`" not in manual] == []
    helps = "".join(synth(name, "--help").out for name in ("fit", "emit", "verify", "inspect"))
    assert {flag for flag in re.findall(r"--[a-z0-9-]+\b", helps) if flag not in manual} == set()


def test_a_missed_tolerance_fails_but_is_written(fit):
    run = fit(saved(Path("noisy.s2p"), with_noise(tee(), 1e-3)), "--tolerance", "1e-5")
    assert run.code == 1 and run.out.startswith("FAILED: rms error")
    assert re.search(r"likely cause +the data's own noise", run.out)
    assert Path("noisy.cir").exists()


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (1.03 * tee().values, ["--passivity", "on"], "gain"),
        (tee().values.conj(), ["--max-order", "8"], "noncausal"),
        (tee().values, ["--order", "1"], "order"),
    ],
    ids=["gain", "noncausal", "order"],
)
def test_a_shortfall_names_its_cause(fit, values, options, cause):
    found = fit(saved(Path("x.s2p"), FrequencyData(FREQUENCIES, values)), "--json", *options).json
    assert found["causes"][0]["cause"] == cause


def test_a_large_error_is_not_called_ok(fit, board):
    run = fit(board, "--order", "1")
    assert run.code == 0 and run.out.startswith("POOR FIT")


def test_a_model_that_is_not_passive_replaces_nothing(fit, board, monkeypatch):
    failed = replace(entry.fit(tee()), assess=lambda: Assessment(False, np.inf, np.inf))
    monkeypatch.setattr(entry, "fit", lambda *_, **__: failed)
    board.with_suffix(".cir").write_text("good")
    run = fit(board, "--save-model", "m.json", "--json")
    assert run.code == 1 and not run.json["ok"] and run.json["peak_gain"] is None
    assert (run.json["files"], len(run.json["withheld"])) == ([], 2)
    assert board.with_suffix(".cir").read_text() == "good" and not Path("m.json").exists()
    assert fit(board).out.startswith("FAILED: the model could not be made passive")


def test_without_ngspice_it_writes_and_says_so(synth, board, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = synth("fit", board)
    assert run.code == 0 and board.with_suffix(".cir").exists()
    assert "not simulated" in run.out.splitlines()[0] and "apt install ngspice" in run.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-o", "missing/x.cir"], "no folder"),
        (["-o", "other.s2p"], "Touchstone name"),
        (["-o", ""], "-o needs"),
        (["--save-model", "board.s2p"], "overwrite the input"),
        (["--save-model", "board.cir"], "same file"),
        (["--plot", "p.jpg"], ".png or .svg"),
        (["--touchstone", "t.s3p"], ".s2p"),
        (["--grid", "0:1G:11"], "--touchstone"),
        (["--touchstone", "t.s2p", "--grid", "0:1G:11:log"], "above 0 Hz"),
        (["--port-names", "a,b,c"], "3 port names"),
        (["--tolerance", "nan"], "--tolerance"),
        (["--order", "-1"], "--order"),
        (["--dialect", "klingon"], "ltspice"),
        (["--dc", "opne"], "open, short or a file"),
        (["--weights", "board.s2p"], "board.s2p, line 3"),
        (["--weights", "unifrom"], "inverse, uniform or a file"),
        (["--external", "1,2,3"], "3 resistances"),
        (["--tol", "1"], "unrecognized"),
    ],
)
def test_bad_usage_is_refused_before_fitting(fit, board, monkeypatch, options, words):
    monkeypatch.setattr(entry, "fit", None)
    assert fit(board, *options).refused(words)
    assert list(Path().iterdir()) == [Path("board.s2p")]


def test_bad_data_leaves_the_output_alone(fit):
    Path("x.s2p").write_text("# Hz S RI R 50\n1 0 0 1 0 1 0 0 0\n2 0 0 nan 0 1 0 0 0\n")
    Path("x.cir").write_text("good")
    assert fit("x.s2p").refused("x.s2p", "line 3")
    assert fit("absent.s2p").refused("absent.s2p")
    assert Path("x.cir").read_text() == "good"


def test_options_reach_the_pipeline(keywords):
    Path("w.txt").write_text("Hz, weight\n0, 1\n3e9, 4\n")
    Path("p.txt").write_text("# rad/s\n-1e9 0\n-2e8;5,5e9\n")
    seen = keywords(
        *("--weights", "w.txt", "--poles", "p.txt", "--external", "1k,50", "--dc", "open"),
        *("--band", ":2GHz", "--no-relax", "--no-reduce", "--iterations", "7", "--parameter", "y"),
    )
    assert seen["weights"] == pytest.approx(1 + FREQUENCIES / 1e9)
    assert seen["poles"].tolist() == [-1e9, -2e8 + 5.5e9j]
    assert seen["external"].tolist() == [[1e-3, 0], [0, 0.02]]
    assert (seen["band"], seen["dc"], seen["parameter"]) == ((0, 2e9), "open", "Y")
    assert (seen["relaxed"], seen["reduce"], seen["iterations"]) == (False, False, 7)


@pytest.mark.parametrize("word", ["inverse", "uniform"])
def test_weights_by_name(keywords, word):
    assert keywords("--weights", word)["weights"] == word


def test_an_external_network_is_moved_to_the_grid(keywords, fit, board):
    y = np.array([1, 4])[:, None, None] * 1e-3 * np.eye(2)
    saved(Path("load.s2p"), FrequencyData([0, 3e9], y, "Y"))
    expected = (1 + FREQUENCIES / 1e9) * 1e-3
    assert keywords("--external", "load.s2p")["external"][:, 1, 1] == pytest.approx(expected)
    saved(Path("load.s2p"), FrequencyData([0, 1e9], y, "Y"))
    assert fit(board, "--external", "load.s2p").refused("must cover")


def test_dc_from_a_file(fit, board):
    run = fit(board, "--dc", saved(Path("dc.s2p"), tee([0.0])), "--save-model", "m.json", "--json")
    assert run.json["dc"] == "stated"
    assert load_model("m.json").response([0]) == pytest.approx(tee([0.0]).values, abs=1e-8)


def test_derivative_files(fit):
    f = np.linspace(1e8, 3e9, 4)
    slope = (tee(f + 1e3).values - tee(f - 1e3).values) / (2j * np.pi * 2e3)
    saved(Path("slope.s2p"), FrequencyData(f, slope))
    run = fit(saved(Path("x.s2p"), tee(f)), "--derivative", "slope.s2p", "--save-model", "m.json")
    assert run.code == 0
    assert load_model("m.json").response(FREQUENCIES) == pytest.approx(tee().values, abs=1e-3)


def test_waveforms(fit):
    table = rc_step(Path("step.csv"))
    run = fit(table, "--kind", "Y", "--inputs", "v1", "--outputs", "i1", "--save-model", "m.json")
    assert run.code == 0 and "relative to the outputs" in run.out
    assert "until it settles" in run.out and "--dc" not in run.out
    admittance = 1 / (100 + 1 / (2j * np.pi * 2e8 * 1e-11))
    assert load_model("m.json").response([2e8], "Y").item() == pytest.approx(admittance, rel=1e-3)


@pytest.mark.parametrize("form", [[], ["--dialect", "spectre", "--pins", "pairs"]])
def test_emit_gives_the_bytes_that_fit_did(fit, synth, board, form):
    names = ["--name", "dut", "--port-names", "in,out"]
    assert fit(board, "-o", "first.txt", "--save-model", "m.json", *names, *form).code == 0
    assert synth("emit", "m.json", "-o", "second.txt", "--no-verify", *form).code == 0
    assert Path("first.txt").read_bytes() == Path("second.txt").read_bytes()
    assert "dut" in Path("second.txt").read_text()


def test_emit_does_not_believe_the_file(fit, synth, board):
    fit(board, "--save-model", "m.json")
    model = load_model("m.json")
    Path("m.json").write_text(model_text(replace(model, left=2 * model.left, D=2 * model.D)))
    run = synth("emit", "m.json", "--no-verify")
    assert run.code == 1 and run.out.startswith("FAILED: the file calls the model passive")
    assert not Path("m.cir").exists()
    assert "NOT passive" in synth("inspect", "m.json").out


def test_touchstone_on_another_grid(fit, synth, board):
    fit(board, "--save-model", "m.json")
    assert synth("emit", "m.json", "--touchstone", "t.s2p", "--grid", "20M:2G:7:log").code == 0
    network = skrf.Network("t.s2p")
    assert network.f == pytest.approx(np.geomspace(2e7, 2e9, 7))
    assert network.s == pytest.approx(tee(network.f).values, abs=1e-3)
    assert not Path("m.cir").exists()


def test_the_suffix_and_symbols_follow_the_dialect(fit, board):
    options = ["--dialect", "ltspice", "--symbol", "ltspice", "--symbol", "kicad"]
    assert fit(board, "-o", "out/", *options).code == 0
    endings = sorted(path.name.removeprefix("board") for path in Path("out").iterdir())
    assert endings == [".asy", ".kicad_sym", ".lib", ".ngspice.cir"]
    assert "board.lib" in Path("out/board.asy").read_text()


def test_names_cannot_reach_the_terminal_as_escapes(fit, synth):
    path = saved(Path("a\x1b[2J\nb.s2p"))
    for run in (fit(path), fit(path, path), synth("inspect", path), fit(f"no{path}")):
        assert "\x1b" not in run.out + run.err
        assert r"a\x1b[2J\nb" in run.out + run.err


def test_inspect(synth):
    found = synth("inspect", saved(Path("x.s2p"), with_noise(tee(), 1e-3)), "--json").json
    assert found["noise"] == pytest.approx(1e-3, rel=0.3)
    assert (found["ports"], found["z0"], found["dc_sample"]) == (2, [50, 50], False)
    text = synth("inspect", "x.s2p").out
    assert all(word in text for word in ("reciprocal", "no sign of non-causal", "no 0 Hz sample"))


def test_a_warning_is_one_line_on_stderr(synth):
    Path("x.s1p").write_text("# Hz S RI R 50\n2 0.1 0\n1 0.2 0\n3 0 0\n")
    run = synth("inspect", "x.s1p", "--json")
    assert run.err == f"warning: {run.json['warnings'][0]}\n" and "sorted" in run.err


def test_max_states_limits_the_model_and_the_report_shows_the_trade(fit, board):
    found = json.loads(fit(board, "--max-states", 2, "--json", "--report", "r.html").out)
    assert (found["states"], found["stop"], found["passive"]) == (2, "states", True)
    assert found["verdict"] != "good" and found["causes"][0]["origin"] == "model"
    assert "Error against size" in Path("r.html").read_text()
