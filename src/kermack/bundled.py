"""Where the workflow, the templates and the built-in models and studies are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; in a checkout they are at the top of the repository.
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
MODELS = ROOT / "config" / "models"
TEMPLATES = ROOT / "report" / "templates"
WORKFLOW = ROOT / "workflow"
SNAKEFILE = str(WORKFLOW / "Snakefile")
