"""Limits on input, set far above real use so that a slip or a hostile file is refused quickly."""

from kermack.errors import KermackError

DATA_FILE_BYTES = 500_000_000  # after decompression
IMAGE_BYTES = 50_000_000
TEXT_FILE_BYTES = 1_000_000  # model files, study files and prose
SBML_FILE_BYTES = 50_000_000  # after decompression
XML_DEPTH = 400
YAML_DEPTH = 40
YAML_ALIASES = 1_000
YAML_VALUES = 200_000  # with aliases expanded
EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 100
EXPRESSION_NODES = 20_000  # with the names of other expressions written out
STATES = 2_000  # with each group and each stage as one
STRATA = 12  # of one name
ELEMENTS = 300_000  # of all stratified names, and of one formula
OUTPUT_POINTS = 10_000_000  # times in one run
BATCH_VALUES = 2_000_000_000  # sets x times x states returned at once
SWEEP_POINTS = 20_000_000
FIXED_STEPS = 5_000_000
DDEINT_STEPS = 50_000  # its cost grows with the square of this
EVALUATIONS = 1_000_000_000  # draws in one search
FORECAST_ROWS = 10_000
POSTERIOR_DRAWS = 1_000_000
JOBS = 10_000  # for one entry
FILLED_DAYS = 50_000  # in one series whose absent days become rows of zeros
TABLE_CELLS = 200_000_000


def require_at_most(count: float, limit: int, what: str, remedy: str) -> None:
    if not count <= limit:
        shown = f"{count:,.0f}" if count < 1e18 else "more than 1e18"
        raise KermackError(f"{shown} {what} is over the limit of {limit:,}. {remedy}")
