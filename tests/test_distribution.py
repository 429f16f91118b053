import configparser
import os
import shutil
import subprocess
import sys

import sueflow
from sueflow.engine import read_result


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_wheel_built_from_a_git_url_runs_the_demo_elsewhere(checkout, tmp_path):
    repository, site = tmp_path / "repository", tmp_path / "site"
    shutil.copytree(
        checkout,
        repository,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo"),
    )
    git = ("git", "-C", repository, "-c", "user.name=test", "-c", "user.email=")
    for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Copy")):
        run(*git, *step)
    pip = (sys.executable, "-m", "pip")
    run(
        *pip,
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        tmp_path,
        f"git+{repository.as_uri()}",
    )
    run(*pip, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl"))

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(
        sys.executable, "-c", "import sueflow; print(sueflow.__file__)", **outside
    )
    run(site / "bin" / "sueflow", "demo", **outside)
    assert read_result(tmp_path / "sueflow-demo" / "comparison.gpkg").summary["converged"]


def test_the_plugin_and_the_package_have_one_version(checkout):
    metadata = configparser.ConfigParser()
    metadata.read(checkout / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == sueflow.__version__
    assert (checkout / metadata["general"]["icon"]).exists()
