"""Where each result is stored."""

from pathlib import Path

from kermack.study.spec.study import FOLDERS, Config

RESULTS = Path("results")
LOGS = RESULTS / "logs"


def figure_suffixes(config: Config) -> list[str]:
    """SVG comes first, since the report holds it; then what only its HTML needs; the numbers come last."""
    return [f".{suffix}" for suffix in dict.fromkeys(["svg", *config.figure_formats, "screen", "csv"])]


def entry_files(config: Config, study: str, section: str, name: str) -> list[Path]:
    """For a computed entry, its values and then its main table."""
    stem = RESULTS / study / FOLDERS[section] / name
    suffixes = {"figures": figure_suffixes(config), "tables": [".csv", ".tex"], "functions": [".json", ".npz"]}
    return [stem.with_suffix(suffix) for suffix in suffixes.get(section, [".json", ".csv"])]


def claims_file(study: str) -> Path:
    return RESULTS / study / "claims.json"


def draws_file(values_path: Path) -> Path:
    """Of a fit that has a posterior."""
    return values_path.with_suffix(".posterior.csv")
