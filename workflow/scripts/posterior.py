from pbh_flyby.ensemble.stored import stored
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.parquet import write_parquet
from pbh_flyby.files.records import read_json, write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.posterior.results import NO_CANDIDATE
from pbh_flyby.search.results import Maxima, SearchResult
from pbh_flyby.search.settings import SearchSettings

with job(snakemake, SearchSettings) as settings:
    result, sampled = read_json(snakemake.input.result, SearchResult), NO_CANDIDATE
    if result.detected:  # only a candidate waits for the engine and the sampler to load
        from pbh_flyby.files.csv_tables import read_csv
        from pbh_flyby.posterior.run import sample_posterior
        from pbh_flyby.search.dataset import prepare
        from pbh_flyby.search.maxima import resume

        snapshot = read_snapshot(snakemake.input.snapshot)
        data = prepare(snapshot, read_csv(snakemake.input.residuals), settings)
        likelihood, maxima = resume(data, read_json(snakemake.input.maxima, Maxima), settings)
        sampled = sample_posterior(likelihood, maxima, result, settings)
    write_parquet(snakemake.output.samples, [sampled.samples], stored(settings))
    write_json(snakemake.output.summary, sampled.summary)
