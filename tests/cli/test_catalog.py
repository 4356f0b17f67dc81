"""`indices`, `schema` and `sample --market world`."""

import json
from datetime import date

import jsonschema
import pandas as pd
import pytest

from indexmill.methodology.catalog.ids import builtin_files
from indexmill.methodology.catalog.loading import builtin_ids, load_definition
from indexmill.methodology.catalog.yaml_file import read_yaml
from indexmill.sources.sample.world import generate
from indexmill.sources.tables.market_folder import read_market


def test_every_line_of_indices_starts_with_an_id_that_works(cli):
    listed = [line.split()[0] for line in cli("indices").stdout.splitlines()]
    assert {*builtin_ids(), "europe-bmi", "developed-midcap-growth"} <= set(listed)
    assert [load_definition(index).id for index in listed] == listed


def test_the_schema_admits_every_built_in_file_and_no_misspelt_key(cli):
    schema = json.loads(cli("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in builtin_files().values():
        validator.validate(read_yaml(path))
    assert validator.is_valid({"currencies": ["USD"], "weighting": {"cap": "4.5%"}})
    assert not validator.is_valid({"currencies": ["USD"], "weighting": {"capp": 0.1}})
    assert not validator.is_valid({"currencies": ["USD"], "weighting": {"cap": 19}})


def test_the_world_is_written_as_a_sample_that_reads_without_warnings(cli, tmp_path):
    assert (
        cli("sample", "--out", tmp_path / "w", "--market", "world", "--to", "2021-07-01").returncode
        == 0
    )
    reading = read_market(tmp_path / "w")
    assert (reading.sample, list(reading.warnings)) == (True, [])
    assert (
        cli("sample", "--out", tmp_path / "w", "--market", "world", "--to", "2020-01-01").returncode
        == 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("last", [date(2022, 4, 1), date(2024, 5, 13), date(2024, 5, 14)])
def test_a_longer_world_only_adds_days(last):
    longer = generate(date(2024, 12, 2))
    for name, table in generate(last).items():
        same = longer[name]
        same = same[same["date"] <= pd.Timestamp(last)] if "date" in same else same
        pd.testing.assert_frame_equal(table, same, check_exact=True)
