"""Everything that relies on parts of Snakemake that are not its documented interface.

Snakemake decides what to rerun from file times and from its records in `.snakemake/`. That goes
wrong after a copy, a lost record or `--rerun-triggers mtime`, and there is no public way to supply
another test. So this module tells Snakemake's graph of jobs (the DAG) which of our jobs the ledger
finds out of date, and which of them read a result as a user's file. It changes no rule.
tests/workflow/test_snakemake_internals.py checks each thing that is relied on here.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from shutil import rmtree
from typing import Any

import snakemake
from snakemake.cli import get_argument_parser, get_profile_dir, parse_args
from snakemake.io import IOFile, is_flagged
from snakemake.jobs import Reason

from pbh_flyby.errors import UserError
from pbh_flyby.pipeline.ledger import sources_of, user_files_in
from pbh_flyby.pipeline.staleness import HEADINGS, find_changes, may_be_absent
from pbh_flyby.pipeline.user_results import Chain, Results

TESTED_VERSIONS = ("9.27.0", "9.27.1", "9.27.2")
VERSION: str = snakemake.__version__
_JOB_MODULE = "pbh_flyby/pipeline/job.py"  # a script that imports this writes ledger entries
_NAMES_SHOWN = 4
_PLACES = ("results", "logs", "benchmarks")  # the pathvars for the kinds of file that we write


def parse_flags(arguments: list[str]) -> Any:
    """Return the flags of a command line, without those of any profile."""
    return get_argument_parser().parse_known_args(arguments)[0]


def parse_flags_and_profiles(arguments: list[str]) -> Any:
    return parse_args(arguments)[1]


def finds_profile(name: str) -> bool:
    return get_profile_dir(name) is not None


def is_module(workflow: Any) -> bool:
    """Return whether a host workflow is importing the Snakefile."""
    return not workflow.modifier.is_main_snakefile()


def pathvars_for_module(workflow: Any) -> list[str]:
    """Return the names of the pathvars with which a host tries to place this module's files.

    The host's global pathvars count only if the module has no prefix that says where its files go.
    """
    module = workflow.modifier
    values, inherited = module.pathvars.items, module.parent_modifier.pathvars.items
    names = {name for name in values if values[name] != inherited.get(name)}
    if module.path_modifier.replace_prefix("results/file") == "results/file":
        names |= set(_PLACES)
    names = {name for name in names if values[name] != name}
    of_rule = getattr(module.ruleinfo_overwrite, "pathvars", None) or {}
    return sorted(names | {name for name in _PLACES if of_rule.get(name, name) != name})


def is_main_process(workflow: Any) -> bool:
    """Return False in the copy of Snakemake that runs one job on a cluster node."""
    return bool(workflow.is_main_process)


def is_real_run(workflow: Any) -> bool:
    return bool(workflow.execution_settings and not workflow.dryrun)


def given_config(workflow: Any) -> tuple[list[Path], dict[str, Any], bool]:
    """Return the values of --configfile, --config and --replace-workflow-config."""
    settings = workflow.config_settings
    files = [Path(file) for file in workflow.overwrite_configfiles]
    return files, settings.config or {}, settings.replace_workflow_config


def flags_in_effect(workflow: Any) -> dict[str, bool]:
    """Return whether each of these unsuitable flags is set, by command line, profile or Python."""
    methods = {each.name for each in workflow.deployment_settings.deployment_method}
    return {
        "--default-storage-provider": bool(workflow.storage_settings.default_storage_provider),
        "--cache": bool(workflow.workflow_settings.cache),
        "--consider-ancient": bool(workflow.workflow_settings.consider_ancient),
        "--sdm apptainer": "APPTAINER" in methods,
        "--sdm env-modules": "ENV_MODULES" in methods,
    }


def submits_jobs(workflow: Any) -> bool:
    return not workflow.local_exec


def planned_inputs(workflow: Any) -> list[Path]:
    """Return the inputs of our jobs that will run."""
    jobs = filter(_is_ours, workflow.dag.needrun_jobs())
    return sorted({Path(file) for job in jobs for file in job.input})


def unforced_outputs(workflow: Any) -> list[Path]:
    """Return the outputs of the jobs that will run without having been forced."""
    jobs = [job for job in workflow.dag.needrun_jobs() if not workflow.dag.reason(job).forced]
    return [Path(file) for job in jobs for file in job.output]


def clear_leftovers(workflow: Any) -> None:
    """Delete the locks, and the marks of unfinished jobs, that a killed run has left."""
    workflow.persistence.cleanup_locks()  # the locks may be in a database, not in files
    for folder in (Path(".snakemake/locks"), Path(".snakemake/incomplete")):
        rmtree(folder, ignore_errors=True)
        folder.mkdir()


def drop_pending_jobs(workflow: Any) -> tuple[list[str], int]:
    """Take the jobs that would run out of the DAG. Return their rules, and how many jobs remain."""
    pending = list(workflow.dag.needrun_jobs())
    for job in pending:
        workflow.dag.delete_job(job, recursive=False)
    return sorted({job.rule.name for job in pending if job.output}), len(workflow.dag.jobs)


def results_of(workflow: Any) -> Results:
    """Return the files that the rules can make, including the rules of a host workflow."""
    outputs = [file for rule in workflow.rules for file in rule.output]
    return Results(map(str, outputs), lambda file: any(each.match(file) for each in outputs))


def when_rules_are_known(workflow: Any, action: Callable[[], None]) -> None:
    """Call `action` when every Snakefile has been read, before any job is planned."""
    prepare_dag = workflow._prepare_dag

    def act_and_prepare(*args: Any, **keys: Any) -> None:
        action()
        prepare_dag(*args, **keys)

    workflow._prepare_dag = act_and_prepare


def plan_with_ledger(workflow: Any, before: Callable[[], None], after: Callable[[], None]) -> None:
    """Make Snakemake build its DAG with the ledger, between calls of `before` and `after`."""
    build_dag = workflow._build_dag

    def build_with_ledger() -> None:
        before()
        _wait_for_results_in_settings(workflow.dag, results_of(workflow))
        _take_reasons_from_ledger(workflow.dag)
        _list_changes_from_ledger(workflow.dag)
        build_dag()
        after()

    if "_build_dag" not in vars(workflow):  # a host reads the Snakefile once for each `use rule`
        workflow._build_dag = build_with_ledger


def _wait_for_results_in_settings(dag: Any, results: Results) -> None:
    """Make each user's file that a rule makes an input of the jobs whose settings name it."""
    update, chain = dag.update, Chain()

    async def update_with_results(jobs: list[Any], file: Any = None, **keys: Any) -> Any:
        for job in filter(_is_ours, jobs):
            if job not in chain.results_read:
                named = map(results.named_by, user_files_in(dict(job.params.items())))
                read = chain.results_read[job] = sorted(set(filter(None, named)))
                job.input.extend([IOFile(each, job.rule) for each in read if each not in job.input])
        try:
            with chain.step(jobs, file):
                return await update(jobs, file, **keys)
        except UserError as error:
            sys.exit(f"error: {error}")

    dag.update = update_with_results


def _take_reasons_from_ledger(dag: Any) -> None:
    update_needrun = dag.update_needrun

    async def update_by_ledger(*args: Any, **keys: Any) -> None:
        for job in filter(_is_ours, dag.jobs):
            if not isinstance(dag.reason(job), _LedgerReason):
                dag._reason[job] = _LedgerReason(job)
        await update_needrun(*args, **keys)

    dag.update_needrun = update_by_ledger


def _list_changes_from_ledger(dag: Any) -> None:
    list_by_records = dag.get_outputs_with_changes

    async def list_by_ledger(kind: Any) -> list[str]:
        ours = [job for job in dag.jobs if _is_ours(job)]
        judged = {file for job in ours for file in job.output}
        changed = [job for job in ours if str(kind) in dag.reason(job).changes]
        hosts = [file for file in await list_by_records(kind) if file not in judged]
        return hosts + [file for job in changed for file in job.output]

    dag.get_outputs_with_changes = list_by_ledger


def _is_ours(job: Any) -> bool:
    code = job.rule.params.get("code")
    return isinstance(code, dict) and _JOB_MODULE in code


class _LedgerReason(Reason):  # type: ignore[misc]
    """A reason in which the ledger's changes take the place of Snakemake's rerun triggers.

    Snakemake still adds that a job is forced, or that its input is made by a job that will run.
    """

    # These triggers always read as false, whatever Snakemake assigns to them.
    _ignored = property(lambda _self: False, lambda _self, _value: None)
    params_changed = code_changed = input_changed = software_stack_changed = _ignored
    no_metadata = outdated_metadata = _ignored
    updated_input = property(lambda _self: set())

    def __init__(self, job: Any) -> None:
        super().__init__()
        outputs = [Path(file) for file in job.output]
        sources = sources_of(dict(job.params.items()), job.input, outputs[0])
        self.changes = find_changes(sources, outputs)
        for file, path in zip(job.output, outputs, strict=True):
            if not (path.exists() or may_be_absent(path) or is_flagged(file, "temp")):
                self.missing_output.add(file)
        if self:
            # Snakemake overlooks a job's own reason if an ancient input is about to be remade.
            for file in job.input:
                file.flags.pop("ancient", None)

    def clear(self) -> None:
        super().clear()
        self.changes = {}

    def get_names(self) -> Iterator[str]:
        yield from super().get_names()
        yield from (HEADINGS[kind].lower() for kind in self.changes)

    def __bool__(self) -> bool:
        return super().__bool__() or (bool(self.changes) and not self.finished)

    def __str__(self) -> str:
        parts = [super().__str__()]
        for kind, names in self.changes.items():
            more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
            parts.append(f"{HEADINGS[kind]}: {', '.join(names[:_NAMES_SHOWN])}{more}")
        return "; ".join(filter(None, parts))
