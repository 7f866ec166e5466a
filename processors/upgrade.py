"""Brings a busbar's state, as an earlier release saved it, to today's format."""

import numpy as np

from processors.readings import COLUMNS, Table
from processors.state import Tree, Upgrades

STATE_VERSION = 2


def _from_version_1(state: Tree) -> None:
    """Fields that version 2 added take their defaults."""
    for table, period in state["periods"].items():
        _add_columns(period, len(COLUMNS[Table(table)]))


def _add_columns(period: Tree, columns: int) -> None:
    for name, empty in (("total", 0), ("count", 0), ("worst", np.nan), ("latest", np.nan)):
        added = (0, columns - period[name].shape[1])
        period[name] = np.pad(period[name], ((0, 0), added), constant_values=empty)


UPGRADES: Upgrades = {1: _from_version_1}
