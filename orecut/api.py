"""The library: the commands' results as DataFrames. Import these names from `orecut` itself."""

from __future__ import annotations

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orecut.errors import OrecutError
from orecut.store.schemas import SCHEMAS

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from orecut.config.schema.portfolio import Portfolio
    from orecut.store.tables import Tables


class Results(Mapping[str, "pd.DataFrame"]):
    """Every output table by name, as `results.schedule` or `results["schedule"]`.

    Each is a fresh DataFrame. Tonnes are in the deposit's `mass_unit`, money in its currency, and grades in each
    product's `grade_unit`. In a notebook, `Results` shows each deposit's key figures and warnings.
    """

    def __init__(
        self, tables: Tables, configuration: dict[str, Any] | None = None, manifest: dict[str, Any] | None = None
    ) -> None:
        self._tables, self._configuration, self._manifest = tables, configuration or {}, manifest

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in SCHEMAS:
            raise KeyError(name)
        return self._tables.frame(name)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in SCHEMAS:
            raise AttributeError(f"there is no table {name!r}; the tables are {', '.join(SCHEMAS)}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(SCHEMAS)

    def __len__(self) -> int:
        return len(SCHEMAS)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SCHEMAS]

    def __repr__(self) -> str:
        counts = {name: self._tables.count(name) for name in SCHEMAS}
        return f"<Results, rows by table: {', '.join(f'{name} {rows:,}' for name, rows in counts.items() if rows)}>"

    def _repr_html_(self) -> str:
        from orecut.report.notebook import summary_html

        return summary_html(self._tables, self._configuration)

    def charts(self, deposit: str | None = None) -> dict[str, Figure]:
        """The report's charts.

        Parameters
        ----------
        deposit
            Only this deposit's. By default, those of all.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
            By name. With several deposits, each name starts with the deposit's, as in `pit/cutoff`.
        """
        from orecut.report.notebook import figures

        return figures(self._tables, self._configuration, deposit)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the report.

        Parameters
        ----------
        path
            Ends in `.html` for the report, or in `.xlsx` for the workbook.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        from orecut.report.notebook import save_report

        return save_report(self._tables, self._configuration, Path(path), self._manifest)


@contextmanager
def _portfolio(config: str | os.PathLike[str] | Mapping[str, Any]) -> Iterator[Portfolio]:
    from orecut.config.loading import load_portfolio, portfolio_of

    if isinstance(config, str | os.PathLike):
        yield load_portfolio(Path(config))
        return
    if not isinstance(config, Mapping):
        raise OrecutError(
            f"The configuration is a {type(config).__name__}. Give a TOML file or a mapping. "
            'A DataFrame goes in the mapping, as {"deposits": {"pit": {"source": frame, ...}}}.'
        )
    from tempfile import TemporaryDirectory

    from orecut.inputs.sources.frames import with_stored_frames

    with TemporaryDirectory(prefix="orecut-") as folder:
        yield portfolio_of(with_stored_frames(config, Path(folder)))


def solve(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    as_of: dt.date | str | None = None,
    deposits: str | Iterable[str] | None = None,
) -> Results:
    """Plan a portfolio as `orecut solve` does, writing nothing.

    Parameters
    ----------
    config
        A TOML file, the name of a bundled case, or a mapping with the file's tables and keys. In a mapping, paths are
        relative to the working folder, and a DataFrame may stand for `source` or for any input path.
    as_of
        The date to plan from and to value at, such as "2027-01-01". By default, the first day of this month.
    deposits
        Only these deposits. By default, all.

    Returns
    -------
    Results
        If only some deposits fail, each gives a warning and has the status `failed` in `plans`.

    Raises
    ------
    OrecutError
        If the configuration is bad, or no deposit can be planned.
    """
    from orecut.config.calendar import parse_as_of
    from orecut.planning.portfolio import plan_portfolio

    wanted = [deposits] if isinstance(deposits, str) else None if deposits is None else list(deposits)
    if wanted == []:
        raise OrecutError("`deposits` is empty. Name at least one, or leave it out for all.")
    day = parse_as_of(as_of)
    with _portfolio(config) as portfolio:
        tables, outcomes = plan_portfolio(portfolio, day, wanted, lambda message: None)
    failures = [f"{each.name}: {each.message}\n{each.traceback}".strip() for each in outcomes if each.failed]
    if len(failures) == len(outcomes):
        raise OrecutError("\n".join(failures))
    for failure in failures:
        warnings.warn(failure, stacklevel=2)
    return Results(tables, portfolio.resolved(portfolio.jobs(day, wanted)))


def read_run(out: str | os.PathLike[str] = "output", run_id: str | dt.date | None = None) -> Results:
    """The tables of a published run.

    Parameters
    ----------
    out
        The folder of published runs.
    run_id
        A run's id, the start of one, or a date, which means that date's newest run. By default, the newest.

    Raises
    ------
    OrecutError
        If there is no such run, or it cannot be read.
    """
    from orecut.store.reading import open_run

    run = open_run(Path(out), str(run_id) if run_id else None)
    return Results(run.tables(), run.manifest["configuration"], run.manifest)
