"""A table for the report."""

import numpy as np
import pandas as pd

from kermack.files.output import write_bytes, write_csv
from kermack.study.context import Context, columns_of
from kermack.study.result import read_table, read_written
from kermack.study.spec.study import Table
from kermack.study.steps.latex_table import as_latex


def tabulate(entry: Table, context: Context) -> None:
    if entry.of:
        result = context.result(entry.of)
        table = result.table
        if "scenario" in table:
            table = table.assign(scenario=table["scenario"].map(result.label))
        local = result.values.get("settings", {}) | columns_of(table)
        columns = {
            header: table[text] if text in table else np.broadcast_to(context.value(text, local), len(table))
            for header, text in entry.columns.items()
        }
        table = pd.DataFrame(columns) if columns else table
    else:
        rows = [[label, *(cell and context.single(cell) for cell in cells)] for label, cells in entry.rows.items()]
        table = pd.DataFrame(rows, columns=list(entry.columns))
    write_table(table, entry, context)


def write_table(table: pd.DataFrame, entry: Table, context: Context) -> None:
    write_csv(context.outputs[0], table)
    stored, written = read_table(context.outputs[0]), read_written(context.outputs[0]) if entry.file else None
    write_bytes(context.outputs[1], as_latex(stored, entry.digits, bool(entry.rows), written).encode())
