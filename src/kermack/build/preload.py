"""What the warm process does once, so that no job has to."""

import gc
import io
import pkgutil
from importlib import import_module

from kermack.build.fingerprint import code_hash
from kermack.figures.figure import Figure, Layer, Panel
from kermack.figures.render import styled, to_matplotlib
from kermack.libraries import versions
from kermack.study import steps
from kermack.study.spec.study import Config, Study

LAZY = ("scipy.stats", "kermack.solvers.adaptive", "kermack.build.execute")
SYMPY_LAZY = ("sympy.physics.units", "sympy.tensor.tensor", "sympy.assumptions.satask", "sympy.assumptions.wrapper")


def preload() -> None:
    computing = [module.name for module in pkgutil.iter_modules(steps.__path__, f"{steps.__name__}.")]
    for name in (*computing, "kermack.figures.drawing", "kermack.figures.images", "kermack.report.writing"):
        import_module(name)
        code_hash(name)
    for name in (*LAZY, *SYMPY_LAZY):
        import_module(name)
    versions()
    Study.model_rebuild()
    Config.model_rebuild()
    with styled():  # loads the fonts and both back ends
        figure = to_matplotlib(Figure([Panel([Layer("line", {"x": [0, 1], "y": [0, 1]}, "a")])]))
        for suffix in ("svg", "png"):
            figure.savefig(io.BytesIO(), format=suffix)
    gc.freeze()  # or each fork's first collection would copy every page
