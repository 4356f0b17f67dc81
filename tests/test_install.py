"""The package as a user gets it: built, and installed into an empty environment elsewhere."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import ROOT, absent

pytestmark = pytest.mark.slow
UV = Path(sys.executable).with_name("uv")
INDEX = "pakistan-35-20"
OUR_SETTINGS = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE", "AIRFLOW")  # prefixes


def run(*command, cwd, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(OUR_SETTINGS)}
    done = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def imported(*command, cwd):
    """The top-level packages that a command loads."""
    lines = run(*command, cwd=cwd, PYTHONPROFILEIMPORTTIME="1").stderr.splitlines()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


@pytest.fixture(scope="module")
def uv():
    if not UV.exists():
        absent("uv is not in this environment; `make install` puts it there")
    return UV


@pytest.fixture(scope="module")
def wheel(uv, tmp_path_factory):
    """Built from the source distribution, so a file that either leaves out is missed."""
    out = tmp_path_factory.mktemp("dist")
    run(uv, "build", "--python", sys.executable, "--out-dir", out, cwd=ROOT)
    return next(out.glob("*.whl"))


@pytest.fixture(scope="module")
def scripts(uv, wheel, tmp_path_factory):
    return install(uv, wheel, tmp_path_factory.mktemp("wheel"))


def install(uv, source, folder):
    """The `bin` folder of a new environment. The pins choose versions, and install nothing."""
    run(uv, "venv", "--python", sys.executable, folder, cwd=folder)
    options = "--python", folder / "bin" / "python", "--constraints", ROOT / "requirements.txt"
    run(uv, "pip", "install", *options, source, cwd=folder)
    return folder / "bin"


def test_the_wheel_has_every_file_of_the_package_and_the_licence(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        entry_points = archive.read(next(n for n in names if n.endswith("entry_points.txt")))
    files = (path for path in (ROOT / "include" / "indexmill").rglob("*") if path.is_file())
    package = {f.relative_to(ROOT / "include").as_posix() for f in files if f.suffix != ".pyc"}
    assert {name for name in names if ".dist-info/" not in name} == package
    assert package >= {
        "indexmill/py.typed",
        "indexmill/methodology/definitions/pakistan/pakistan-35-20.yaml",
        "indexmill/publishing/templates/report.html",
        "indexmill/ledger/migrations/versions/format_1.py",
    }
    assert any(name.endswith(".dist-info/licenses/LICENSE") for name in names)
    assert b"[airflow.plugins]" in entry_points


def test_the_installed_package_is_its_own_copy_and_brings_no_airflow(scripts, tmp_path):
    script = "import importlib.util as u, indexmill; print(u.find_spec('airflow'), indexmill)"
    printed = run(scripts / "python", "-c", script, cwd=tmp_path).stdout
    assert printed.startswith("None ")
    assert str(scripts.parent) in printed


def test_an_install_from_git_has_every_file_of_the_commit_and_starts(
    uv, tmp_path_factory, tmp_path
):
    if not (ROOT / ".git").exists():
        absent("this is not a git checkout")
    scripts = install(uv, f"git+{ROOT.as_uri()}", tmp_path_factory.mktemp("git"))
    [packages] = scripts.parent.glob("lib/*/site-packages")
    files = (path for path in (packages / "indexmill").rglob("*") if path.is_file())
    committed = run("git", "ls-tree", "-r", "--name-only", "HEAD", cwd=ROOT / "include").stdout
    assert {file.relative_to(packages).as_posix() for file in files} == set(committed.split())
    assert not (packages / "airflow").exists()
    assert INDEX in run(scripts / "indexmill", "indices", cwd=tmp_path).stdout


def test_sample_calc_ingest_and_run_work_and_agree(scripts, tmp_path):
    for command in (
        "sample --out market --to 2023-10-31",
        f"calc {INDEX} --data market --out calculated",
        "ingest market",
        f"run {INDEX}",
        f"export {INDEX} --out published",
    ):
        run(scripts / "indexmill", *command.split(), cwd=tmp_path)
    calculated = pd.read_csv(tmp_path / "calculated" / "levels.csv")
    published = pd.read_csv(tmp_path / "published" / "levels.csv")
    assert (calculated["level"].iloc[0], calculated["date"].iloc[-1]) == (1000, "2023-10-31")
    pd.testing.assert_frame_equal(published[calculated.columns], calculated, check_exact=True)
    assert "<svg" in (tmp_path / "calculated" / "report.html").read_text(encoding="utf-8")


def test_with_the_extra_two_lines_give_any_airflow_both_dags_and_the_console(
    uv, wheel, tmp_path_factory, tmp_path
):
    scripts = install(uv, f"{wheel}[airflow]", tmp_path_factory.mktemp("extra"))
    (dags := tmp_path / "airflow" / "dags").mkdir(parents=True)
    (dags / "mine.py").write_text("from indexmill.airflow import index_dags\nindex_dags()\n")
    settings = {
        "AIRFLOW_HOME": str(dags.parent),
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "0",  # none: the first import compiles pandas
        "INDEXMILL_INDICES": "",
    }
    run(scripts / "python", "-I", ROOT / "tests" / "own_airflow.py", cwd=tmp_path, **settings)
    found = json.loads((tmp_path / "found.json").read_text())
    assert Path(found.pop("package")).is_relative_to(scripts.parent)
    assert "indexmill run" in found.pop("console")  # the overview of an empty store
    assert found == {
        "console loaded by the DAGs": False,
        "console loaded by the server": True,  # before a first visitor has to wait for it
        "dag errors": {},
        "plugin errors": [],
        # 17:30 in Karachi
        "first runs": {
            "pakistan_35_20_daily": "12:30 UTC",
            "pakistan_35_20_rebalance": "12:30 UTC",
        },
        "without a login": 401,
    }


def test_under_airflows_own_constraints_both_dags_publish_the_expected_levels(
    uv, wheel, reference, tmp_path
):
    constraints = reference / "raw" / "airflow-constraints.txt"
    heading = r"constraints-([\d.]+)/constraints-([\d.]+)\.txt"
    airflow, python = re.search(heading, constraints.read_text()).groups()
    only_installed = {"PYENV_VERSION": python, "UV_PYTHON_DOWNLOADS": "never"}
    venv = [uv, "venv", "--python", python, tmp_path / "venv"]
    if subprocess.run(venv, cwd=tmp_path, env=os.environ | only_installed).returncode:
        absent(f"the constraints are for Python {python}, which is not installed")
    options = "--python", tmp_path / "venv", "--constraints", constraints
    wanted = f"{wheel}[cluster]", f"apache-airflow=={airflow}"
    run(uv, "pip", "install", *options, *wanted, cwd=tmp_path)

    shutil.copytree(ROOT / "dags", tmp_path / "dags")
    indexmill = tmp_path / "venv" / "bin" / "indexmill"
    done = run(indexmill, "make", "run", "--data", reference / "psx", cwd=tmp_path)
    assert "pakistan_35_20_rebalance: success" in done.stderr
    assert "pakistan_35_20_daily: success" in done.stderr
    report = tmp_path / re.search("The report is (.*)", done.stdout)[1]
    published, expected = (
        pd.read_csv(folder / "levels.csv", index_col=["date", "currency", "return_type"])["level"]
        for folder in (report.parent, reference / "expected" / "psx")
    )
    assert published[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9)


def test_the_image_gets_the_cluster_and_no_development_tool(uv, tmp_path):
    """The Dockerfile's own install step, as a dry run."""
    [step] = re.findall(r"^RUN uv (pip install .*)", (ROOT / "Dockerfile").read_text(), re.M)
    run(uv, "venv", "--python", sys.executable, tmp_path, cwd=tmp_path)
    words = [tmp_path if word == "/opt/venv" else word for word in shlex.split(step)]
    words.remove("--no-cache")
    planned = set(re.findall(r"\+ ([\w-]+)", run(uv, *words, "--dry-run", cwd=ROOT).stderr))
    assert planned >= {"indexmill", "celery", "redis", "psycopg", "psycopg2-binary"}
    tools = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]["dev"]
    assert not planned & {"uv", *(canonicalize_name(Requirement(each).name) for each in tools)}


def test_help_imports_neither_pandas_nor_airflow(tmp_path):
    """In this environment, which has Airflow to import."""
    loaded = imported(UV.with_name("indexmill"), "--help", cwd=tmp_path)
    assert "typer" in loaded
    assert not loaded & {"pandas", "airflow"}


def test_the_python_interface_imports_neither_airflow_nor_great_expectations(tmp_path):
    loaded = imported(sys.executable, "-c", "import indexmill; indexmill.calculate", cwd=tmp_path)
    assert "pandas" in loaded
    assert not loaded & {"airflow", "great_expectations"}
