"""What the warm process does once, so that no job has to."""

import gc
import io
import pkgutil
from importlib import import_module

from kermack.figures.picture import Layer, Panel, Picture
from kermack.figures.render import build_figure, styled
from kermack.study import steps
from kermack.study.fingerprint import code_hash
from kermack.study.spec.study import Config, Study

LAZY = ("scipy.stats", "kermack.solvers.adaptive", "kermack.solvers.compiled.lanes", "kermack.study.plan")


def preload() -> None:
    for module in pkgutil.iter_modules(steps.__path__, f"{steps.__name__}."):
        import_module(module.name)
        code_hash(module.name)
    for name in LAZY:
        import_module(name)
    Study.model_rebuild()
    Config.model_rebuild()
    with styled():  # loads the fonts and both back ends
        figure = build_figure(Picture([Panel([Layer("line", {"x": [0, 1], "y": [0, 1]}, "a")])]))
        for suffix in ("svg", "png"):
            figure.savefig(io.BytesIO(), format=suffix)
    gc.freeze()  # or each fork's first collection would copy every page
