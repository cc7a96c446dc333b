"""Kinds of facility that expand to releases. A new one is a module here and a line in `TEMPLATES`."""

from geoqra.facilities.templates.base import Template
from geoqra.facilities.templates.lpg import LpgCompound
from geoqra.facilities.templates.pipeline import Pipeline
from geoqra.facilities.templates.warehouse import Warehouse

TEMPLATES: dict[str, type[Template]] = {
    "hp_town_gas_pipeline": Pipeline,
    "lpg_compound": LpgCompound,
    "dg_warehouse": Warehouse,
}
