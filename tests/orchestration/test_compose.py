"""docker-compose.yml, as far as it can be checked without a Docker engine."""

import re
import subprocess
import sys

import pytest
import yaml
from airflow.cli.cli_parser import get_parser
from airflow.configuration import conf
from cryptography.fernet import Fernet

from indexmill.orchestration.local.installation import Installation
from indexmill.sources.feeds.services import SERVICES as SOURCES
from tests.conftest import ROOT

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def test_it_meets_the_compose_schema():
    check = ["check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run([sys.executable, "-m", *check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_each_lasting_service_has_a_health_check_and_only_the_ui_a_port():
    assert [name for name, each in SERVICES.items() if "healthcheck" not in each] == ["migrate"]
    [port] = [port for each in SERVICES.values() for port in each.get("ports", ())]
    assert port.startswith("127.0.0.1:")


@pytest.mark.slow
def test_airflow_takes_each_command(monkeypatch):
    for service in SERVICES.values():
        for words in (service.get("command", []), service.get("healthcheck", {}).get("test", [])):
            if "airflow" in words:
                get_parser().parse_args(words[words.index("airflow") + 1 :])


def test_its_settings_are_those_of_the_local_airflow_and_airflow_knows_them(tmp_path):
    local = Installation(tmp_path, ROOT).environment()
    own = SERVICES["worker"]["environment"]
    for name in filter(lambda name: name.startswith("AIRFLOW__"), own):
        _, section, key = name.lower().split("__")
        assert section == "celery" or key in conf.configuration_description[section]["options"]
        assert section == "celery" or name in local
        if re.search("TIMEOUT|PARALLELISM|PAUSED|USERS", name):
            assert own[name] == local[name]


def test_each_airflow_service_gets_the_settings_of_the_sources():
    settings = {each.variable(key) for each in SOURCES.values() for key in each.defaults}
    for service in filter(lambda service: "build" in service, SERVICES.values()):
        assert service["env_file"] == ".env"
        own = service["environment"]
        assert not any(own.get(name) for name in settings)  # a value here would override the file's
        from_the_shell = {name for name in own if own[name] is None and name[:3] != "AWS"}
        assert from_the_shell and from_the_shell <= settings


def test_make_generates_each_secret_once(tmp_path):
    def generate(folder):
        folder.mkdir(exist_ok=True)
        subprocess.run(["make", "-sf", ROOT / "Makefile", ".env"], cwd=folder, check=True)
        return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())

    secrets = generate(tmp_path)
    assert set(secrets) - {"OP_PASSWORD"} == set(re.findall(r"\$\{(\w+):\?", FILE.read_text()))
    assert generate(tmp_path) == secrets
    assert not set(generate(tmp_path / "other").values()) & set(secrets.values())
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
    Fernet(secrets["FERNET_KEY"])
