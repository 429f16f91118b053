import json
import subprocess
import sys

import pandas as pd
import pytest
from examples import flows, line, pair, write_grid, write_inputs
from sueflow.engine import read_result
from sueflow.engine.cli import main
from sueflow.engine.demo import prepare_demo


@pytest.fixture
def arguments(tmp_path):
    return [*write_inputs(tmp_path, pair()), "--out", str(tmp_path / "r.gpkg")]


def test_assign_prints_the_summary_alone_on_standard_output(arguments, capsys):
    assert main(["assign", *arguments, "--model", "mnl", "--theta", "1", "--json"]) == 0
    printed = capsys.readouterr()
    summary, result = json.loads(printed.out), read_result(arguments[-1])
    keys = "model solver device converged gap iterations paths warnings trips seconds"
    assert set(keys.split()) <= set(summary)
    assert set(summary["seconds"]) == {"read", "paths", "solve", "write"}
    assert min(summary["seconds"].values()) > 0
    assert (summary["model"], summary["solver"], summary["paths"]) == ("mnl", "bb1", 2)
    assert summary == result.summary
    assert flows(result)["a", 1] == pytest.approx(706.16, abs=0.005)
    assert "Finding paths" in printed.err


def test_compare_lists_each_run(arguments, capsys):
    assert main(["compare", *arguments, "--json"]) == 0
    assert [run["model"] for run in json.loads(capsys.readouterr().out)["runs"]] == ["mnl", "cnl"]


def test_an_unconverged_result_is_written_and_marked(arguments, capsys):
    assert main(["compare", *arguments, "--max-iterations", "1"]) == 3
    assert "DID NOT CONVERGE" in capsys.readouterr().out
    assert read_result(arguments[-1]).summary["converged"] is False


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--models", "cnl"], "needs two models"),
        (["--mu", "0"], "(--mu) must be a number, above 0"),
        (["--demand", "absent.csv"], "absent.csv cannot be read"),
        (["--zones", "absent.gpkg"], "absent.gpkg does not exist"),
        (["--zones", __file__], "cannot be read"),
        (["--crs", "metres", "--device", "tpu"], "'tpu' is not available"),
    ],
)
def test_refusals_exit_with_two(arguments, tmp_path, capsys, more, message):
    assert main(["compare", *arguments, *more]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "r.gpkg").exists()


def test_a_refusal_names_the_file_the_feature_and_the_remedy(tmp_path, capsys):
    inputs = line()
    inputs["network"]["capacity"] = [900, -900]
    assert main(["compare", *write_inputs(tmp_path, inputs), "--out", str(tmp_path / "r.shp")]) == 2
    expected = "roads.gpkg, feature 2: capacity is '-900'. It must be above zero. Correct it"
    assert expected in capsys.readouterr().err


def test_the_demo_keeps_earlier_results_and_its_scenario_runs(tmp_path):
    assert main(["demo", "--out", str(tmp_path)]) == main(["demo", "--out", str(tmp_path)]) == 0
    assert main(["run", str(tmp_path / "town.toml"), "--out", str(tmp_path / "run.shp")]) == 0
    first, *others = (
        read_result(tmp_path / name) for name in ("comparison.gpkg", "comparison-2.gpkg", "run.shp")
    )
    for other in others:
        assert list(other.links["diff"]) == pytest.approx(list(first.links["diff"]))


def test_the_demo_never_replaces_an_edited_sample(tmp_path):
    prepare_demo(tmp_path, overwrite=False)
    scenario = tmp_path / "town.toml"
    scenario.write_text(scenario.read_text().replace("theta = 0.5", "theta = 2"))
    assert prepare_demo(tmp_path, overwrite=True).parameters["theta"] == 2


def test_reproduce_writes_a_plot_and_the_histories(tmp_path, capsys):
    write_grid(tmp_path / "SiouxFalls")
    command = ["reproduce", str(tmp_path), "--out", str(tmp_path / "plots"), "--seconds", "0.2"]
    assert main(command) == 2
    assert "has no folder Winnipeg" in capsys.readouterr().err
    assert main([*command, "--papers", "bekhor,baillon,oyama,yao"]) == 0
    histories = pd.read_csv(tmp_path / "plots" / "bekhor-mnl.csv")
    assert histories.groupby(["solver", "demand"]).ngroups == 9
    assert [plot.read_bytes()[1:4] for plot in tmp_path.glob("plots/*.png")] == [b"PNG"] * 4
    assert main([*command, "--papers", "yao"]) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sueflow.engine", "compare", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "--max-paths" in done.stdout
    assert "argparse" in imported
    assert not imported & {"torch", "numpy", "pandas"}
