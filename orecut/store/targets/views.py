"""The views of `sql/views`, made to read a database's tables in place of the output folder's files."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

from orecut import sql

# What a view's file has between these lines is DuckDB's way to get, from files, what a database has in a table.
_FROM_FILES = re.compile(r"-- In a database: ([^\n]*)\n.*?-- End\n", re.DOTALL)
_HISTORY = re.compile(r"read_parquet\(\s*'runs/\*/(\w+)\.parquet'[^)]*\)")
_CURRENT = re.compile(r"read_parquet\(\s*coalesce\(getvariable\('\w+'\), 'current'\) \|\| '/(\w+)\.parquet'[^)]*\)")


def database_views() -> dict[str, str]:
    """Each view's name and statement, after the views that it reads."""
    views = {}
    for path in sorted((Path(sql.__file__).parent / "views").glob("*.sql")):
        text = _FROM_FILES.sub(r"\1\n", path.read_text(encoding="utf-8"))
        views[path.stem] = re.sub(r"--.*", "", _CURRENT.sub(r"\1", _HISTORY.sub(r"\1_history", text)))
    reads = {name: sorted(set(re.findall(r"\w+", text)) & views.keys() - {name}) for name, text in views.items()}
    return {name: views[name] for name in TopologicalSorter(reads).static_order()}
