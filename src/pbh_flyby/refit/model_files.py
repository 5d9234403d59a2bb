"""Builds a workflow job's CampaignModel from the files that earlier rules wrote."""

from typing import Any

from pbh_flyby.engine.response_file import read_response
from pbh_flyby.files.records import typed
from pbh_flyby.forces.file import read_forces
from pbh_flyby.refit.belt_file import read_belt
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.settings import ErrorModel


def read_model(snakemake: Any) -> CampaignModel:
    """Return the model from a rule's inputs (`response`, `belt`, `forces`) and `params.errors`."""
    belt = read_belt(snakemake.input.belt[0]) if snakemake.input.belt else None
    forces = read_forces(snakemake.input.forces[0]) if snakemake.input.forces else ()
    errors = typed(snakemake.params.errors, ErrorModel)
    return CampaignModel(read_response(snakemake.input.response), errors, belt, forces)
