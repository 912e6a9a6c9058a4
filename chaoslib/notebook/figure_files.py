"""Writes one of the paper's figures, and its table of results, to files."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr

#: What a panel shows: the result of each source, such as "theory" or "networks".
Panel = Mapping[str, xr.DataArray | xr.Dataset]


def _rows(panel: str, source: str, result: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """Return one row for each sampled point, with its parameters before its values."""
    data = result.to_dataset() if isinstance(result, xr.DataArray) else result
    rows = data.to_dataframe().reset_index().dropna(how="all", subset=list(data))
    return rows[[*data.coords, *data]].assign(panel=panel, source=source)


def save_figure(name: str, **panels: Panel) -> None:
    """Write the current figure into the folder ``results`` as PDF and PNG, and its numbers as CSV.

    The CSV has the columns ``panel`` and ``source``, then the parameters, and then the measured
    values. A row holds one sampled point of one network or run, before any average.

    Parameters
    ----------
    name : str
        The name of the three files, without their endings.
    **panels : dict
        For each panel's letter, the labelled arrays that it shows, by the name of their source.

    Examples
    --------
    >>> import contextlib, tempfile
    >>> from chaoslib.notebook import save_figure
    >>> from chaoslib.plotting import curves, panels
    >>> q = cl.sweep(cl.solve, None, {"g": [0.5, 1.5]})["q"]
    >>> curves(*panels(), q, "none")
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    ...     save_figure("activity", a={"theory": q})
    Wrote results/activity.pdf, results/activity.png and results/activity.csv
    """
    results = [(p, source, r) for p, sources in panels.items() for source, r in sources.items()]
    table = pd.concat([_rows(*result) for result in results]).convert_dtypes()
    parameters = dict.fromkeys(name for *_, result in results for name in result.coords)
    first = ["panel", "source", *parameters]
    pdf, png, csv = (f"results/{name}.{kind}" for kind in ("pdf", "png", "csv"))
    Path("results").mkdir(exist_ok=True)
    table[[*first, *table.columns.drop(first)]].to_csv(csv, index=False, float_format="%.7g")
    with plt.rc_context({"pdf.fonttype": 42}):  # This keeps the text editable.
        plt.savefig(pdf)
    plt.gcf().set_layout_engine("none")  # Each further drawing would lay the figure out again.
    plt.savefig(png, dpi=150)
    print(f"Wrote {pdf}, {png} and {csv}")
