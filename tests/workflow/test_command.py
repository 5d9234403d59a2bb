"""Flags, profiles and the home folder."""

import os
import re

import pytest
from helpers import PAPER, SNAKEMAKE, jobs, run, write_config
from snakemake.utils import available_cpu_count

from pbh_flyby.config.reading import read_assignments
from pbh_flyby.errors import UserError

TABLE, SNAPSHOT = f"{PAPER}/samples.parquet", "results/snapshot.csv"


def with_profile(folder, path, text):
    (folder / path).mkdir(parents=True)
    (folder / path / "config.yaml").write_text(text)
    return os.environ | {"XDG_CONFIG_HOME": str(folder / "home")}


def cores(output):
    return int(re.search(r"Provided cores: (\d+)", output)[1])


def test_every_config_flag_and_file_is_applied(tmp_path):
    (tmp_path / "a.yaml").write_text("ensembles: {paper: {samples: 64}}")
    (tmp_path / "b.yaml").write_text("refit: {belt: none}")
    files = ["--configfile", "a.yaml", "--configfile", "b.yaml"]
    flags = ["--config", "ensembles.paper.shard_size=8", "-C", "ensembles={paper: {seed: 1}}"]
    planned = jobs(run(tmp_path, "--dry-run", *files, *flags, "fit.gamma=-1.68", "--", TABLE))
    assert (planned["shard"], planned["belt"]) == (8, 0)


@pytest.mark.parametrize("flags", [["--config", "fit={}"], ["--configfile", "a.yaml"]], ids=str)
def test_plain_snakemake_refuses_a_repeated_flag(tmp_path, flags):
    (tmp_path / "a.yaml").write_text("{}")
    output = run(tmp_path, "-c1", *flags, *flags, command=SNAKEMAKE, ok=False)
    assert f"error: {flags[0]}: is given 2 times" in output


def test_assignments_are_merged_key_by_key():
    given = ["fit.gamma=-1.68", "fit={tail_fraction: 0.1}", "refit.states=[Mars]", "searches="]
    assert read_assignments(given) == {
        "fit": {"gamma": "-1.68", "tail_fraction": "0.1"},
        "refit": {"states": ["Mars"]},
        "searches": None,
    }


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["results/summary.md"], "'results/summary.md' is not KEY=VALUE"),
        (["fit..gamma=1"], "is not KEY=VALUE"),
        (["fit={gamma: 1"], "--config: fit: line 1: not YAML"),
        (["searches=null", "searches.a.seed=1"], "searches: is set to null, and then given keys"),
    ],
)
def test_a_bad_assignment_is_named(given, message):
    with pytest.raises(UserError, match=message):
        read_assignments(given)


def test_a_dotted_key_is_checked_like_any_other(tmp_path):
    output = run(tmp_path, "--config", "fit.gama=-1.68", ok=False)
    assert "--config: fit.gama: unknown key; did you mean gamma?" in output


def test_a_home_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "home").write_text("not even root can make a folder in a file")
    usual = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    run(tmp_path, SNAPSHOT, env=usual | {"HOME": str(tmp_path / "home")})
    assert (tmp_path / SNAPSHOT).exists()


def test_the_users_own_profile_of_a_packaged_name_wins(tmp_path):
    home = with_profile(tmp_path, "home/snakemake/slurm", "cores: 7")
    assert cores(run(tmp_path, SNAPSHOT, "--profile", "slurm", env=home)) == 7


@pytest.mark.parametrize(
    ("text", "wanted"), [("cores: 7", 7), ("keep-going: true", available_cpu_count())]
)
@pytest.mark.slow
def test_the_environments_profile_sets_the_cores_if_it_names_any(tmp_path, text, wanted):
    home = with_profile(tmp_path, "home/snakemake/site", text) | {"SNAKEMAKE_PROFILE": "site"}
    assert cores(run(tmp_path, SNAPSHOT, env=home)) == wanted


@pytest.mark.slow
def test_the_users_default_profile_sets_the_cores(tmp_path):
    assert (
        cores(run(tmp_path, SNAPSHOT, env=with_profile(tmp_path, "profiles/default", "cores: 7")))
        == 7
    )


def last_line(output):
    return output.splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--cache snapshot", "link or copy results/"),
        ("--consider-ancient baseline=snapshot", "use --omit-from"),
        ("--export-cwl it.cwl", "use --dag"),
        ("--edit-notebook results/snapshot.csv", "a notebook of your own"),
        ("--report it.html", "run the workflow first"),
        ("--generate-unit-tests", "run the workflow first"),
    ],
)
def test_a_flag_that_cannot_work_is_refused_in_one_line(tmp_path, flags, advice):
    refusal = last_line(run(tmp_path, SNAPSHOT, *flags.split(), ok=False))
    assert refusal.startswith(f"error: {flags.split()[0]}: ")
    assert advice in refusal
    assert not (tmp_path / SNAPSHOT).exists()


def test_a_default_storage_provider_is_refused_even_from_a_profile(tmp_path):
    with_profile(tmp_path, "site", "default-storage-provider: fs\ndefault-storage-prefix: store")
    refusal = last_line(run(tmp_path, SNAPSHOT, "--profile", "site", ok=False))
    assert refusal.startswith("error: --default-storage-provider: the results and their ledger")


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--sdm apptainer", "--sdm env-modules", "--no-hooks"])
def test_a_flag_that_does_less_than_usual_says_so(tmp_path, flags):
    assert f"warning: {flags}: " in run(tmp_path, SNAPSHOT, *flags.split())
    assert (tmp_path / SNAPSHOT).exists()


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--touch", "--executor touch", f"--cleanup-metadata {SNAPSHOT}"])
def test_no_flag_makes_a_stale_result_count_as_fresh(tmp_path, flags):
    later = ["--config", "ephemeris.epoch=2024-01-01"]
    run(tmp_path, SNAPSHOT)
    assert "makes no result up to date" in run(tmp_path, SNAPSHOT, *flags.split(), *later)
    assert jobs(run(tmp_path, SNAPSHOT, "--dry-run", *later)) == {"snapshot": 1}


@pytest.mark.slow
def test_results_that_were_removed_as_temporary_are_not_made_again(tmp_path):
    run(tmp_path, "results/damping.csv", "--all-temp")
    assert not (tmp_path / SNAPSHOT).exists()
    assert not jobs(run(tmp_path, "results/damping.csv", "--all-temp"))


def test_replace_workflow_config_leaves_out_the_local_file(tmp_path):
    write_config(tmp_path, {"refit": {"belt": "none"}})
    (tmp_path / "a.yaml").write_text("fit: {gamma: -1.68}")
    flags = ["--dry-run", "--configfile", "a.yaml"]
    assert jobs(run(tmp_path, TABLE, *flags))["belt"] == 0
    assert jobs(run(tmp_path, TABLE, "--replace-workflow-config", *flags))["belt"] == 1
