"""Where the modules and names of earlier releases are now. Programs that use them still run."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

MODULES = {
    "interval.angles": "interval.operations.angles",
    "interval.arithmetic": "interval.operations.arithmetic",
    "interval.calls": "interval.compiler.calls",
    "interval.centres": "interval.operations.centres",
    "interval.elementary": "interval.operations.elementary",
    "interval.exponential": "interval.operations.exponential",
    "interval.fused": "interval.operations.fused",
    "interval.inverse": "interval.operations.inverse",
    "interval.jit": "interval.compiler.jit",
    "interval.linking": "interval.compiler.linking",
    "interval.numba_import": "interval.compiler.numba_import",
    "interval.pieces": "interval.operations.pieces",
    "interval.references": "interval.compiler.references",
    "interval.runner": "interval.compiler.runner",
    "interval.trigonometry": "interval.operations.trigonometry",
    "logs.agreement": "analysis.agreement",
    "logs.bag_file": "logs.bag.file",
    "logs.bag_log": "logs.bag.log",
    "logs.bag_output": "logs.bag.output",
    "logs.bag_stamps": "logs.bag.stamps",
    "logs.block_file": "logs.csv.block_file",
    "logs.cells": "logs.csv.cells",
    "logs.columns": "logs.csv.columns",
    "logs.compression": "logs.bag.compression",
    "logs.csv_log": "logs.csv.log",
    "logs.csv_rows": "logs.csv.rows",
    "logs.definitions": "logs.bag.definitions",
    "logs.residuals": "analysis.residuals",
    "logs.salvage": "logs.bag.salvage",
    "logs.sqlite_pages": "logs.bag.sqlite_pages",
    "logs.time_column": "logs.csv.time_column",
    "model.affine": "model.symbolic.affine",
    "model.contractor": "model.symbolic.contractor",
    "model.curves": "model.symbolic.curves",
    "model.derivative": "model.symbolic.derivative",
    "model.enclosure": "model.symbolic.enclosure",
    "model.expression": "model.symbolic.expression",
    "model.loader": "model.model",
    "model.outline": "model.file.outline",
    "model.parser": "model.file.parser",
    "model.periodic": "model.symbolic.periodic",
    "model.reader": "model.file.reader",
    "model.scope": "model.file.scope",
    "model.sensors": "model.file.measurements",
    "model.spelling": "model.file.spelling",
    "model.tape": "model.symbolic.tape",
    "observer.batch": "observer.replay.batch",
    "observer.boxes": "observer.kernels.boxes",
    "observer.contract": "observer.kernels.contract",
    "observer.cut": "observer.kernels.cut",
    "observer.divide": "observer.kernels.weigh",
    "observer.drift": "observer.offsets.drift",
    "observer.growth": "analysis.growth",
    "observer.holds": "observer.kernels.holds",
    "observer.layout": "observer.kernels.layout",
    "observer.loop": "observer.replay.loop",
    "observer.prune": "observer.kernels.prune",
    "observer.refine": "observer.kernels.refine",
    "observer.repave": "observer.kernels.repave",
    "observer.runs": "observer.replay.runs",
    "observer.step": "observer.kernels.step",
    "observer.views": "observer.kernels.views",
    "observer.widen": "observer.offsets.widen",
    "observer.wrap": "observer.kernels.wrap",
    "ros.diagnostics": "ros.estimator.diagnostics",
    "ros.forecast": "ros.safety.forecast",
    "ros.guard": "ros.safety.guard",
    "ros.inlet": "ros.estimator.inlet",
    "ros.monitor": "ros.safety.monitor",
    "ros.outlet": "ros.estimator.outlet",
    "ros.plant": "ros.demo.plant",
    "ros.restarts": "ros.estimator.restarts",
    "ros.scoreboard": "ros.demo.scoreboard",
    "ros.stalls": "ros.estimator.stalls",
    "ros.transforms": "ros.estimator.transforms",
    "ros.twists": "ros.safety.twists",
    "ros.waking": "ros.estimator.waking",
    "timeline.fields": "timeline.messages.fields",
    "timeline.frames": "timeline.messages.frames",
    "timeline.outputs": "timeline.messages.outputs",
    "timeline.sources": "timeline.messages.sources",
    "timeline.validity": "timeline.messages.validity",
}

# For a module of today: the names that it has lost, each as "module:name". "*" stands for all.
NAMES: dict[str, dict[str, str]] = {
    "model.file.scope": {"Row": "model.file.scope:TableRow"},
    "model.flow.layout": {"Room": "model.flow.layout:Scratch"},
    "model.model": {
        "load_model": "model.model:Model.load",
        "parse_model": "model.model:Model.parse",
    },
    "model.motion": {"Stepper": "model.motion:PointStep"},
    "observer.arguments": {"once": "observer.outliers:once"},
    "observer.horizon.horizon": {"Entry": "observer.horizon.solver:Addition"},
    "observer.horizon.layout": {"Work": "observer.horizon.layout:Scratch"},
    "ros.estimator": {"*": "ros.estimator.node:*"},
    "simulation": {"Moment": "simulation:SimulatedStep"},
}


def _share(self: Any, inputs: Any) -> None:
    self.scratch = self.scratch._replace(at_readings=inputs.copy())


def _update(
    self: Any,
    previous: Any,
    move: int,
    u_lower: Any,
    u_upper: Any,
    readings: Any,
    drive: Any = None,
) -> Any:
    given = _find("observer.arguments:StepInput")(move, u_lower, u_upper, *readings, drive=drive)
    return self.advance(previous, given)


def _run_batch(self: Any, inputs: Any, readings: Any) -> Iterator[Any]:
    for estimate in self.after(self._observer.estimate, inputs, readings):
        self._observer.rewind(estimate)
        yield estimate


def _run_course(self: Any, course: Any, readings: Any, inputs: Any) -> Any:
    self._observer.rewind(self.advance(self._observer.estimate, course, readings, inputs))
    return self._observer.estimate


# For a module of today: the methods that its classes have lost, each with what stands in for it.
METHODS: dict[str, dict[str, Callable[..., Any]]] = {
    "observer.program": {"Program.share": _share},
    "observer.replay.batch": {"Batch.run": _run_batch},
    "observer.stepper": {
        "Stepper.update": _update,
        "Stepper.wrong_readings": lambda self: _find("observer.outliers:wrong_numbers")(
            self._program, {}
        ),
    },
    "timeline.courses": {"Courses.run": _run_course},
    "timeline.timeline": {"Timeline.deaf": lambda self, since: self.mark_samples_lost(since)},
}


def _find(place: str) -> Any:
    module, _, name = place.partition(":")
    return attrgetter(name)(import_module(f".{module}", __package__))


class _Alias(Loader):
    """Gives the very module that has moved, so that its classes and state exist once."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        sys.modules[module.__name__] = import_module(f".{MODULES[old]}", __package__)


class _WithLostNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.partition(".")[2]
        lost = NAMES.get(path, {})

        def find(name: str) -> Any:
            if not (place := lost.get(name, lost.get("*"))) or name.startswith("_"):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _find(place.replace("*", name))

        super().exec_module(module)
        vars(module)["__getattr__"] = find
        for member, method in METHODS.get(path, {}).items():
            owner, _, name = member.partition(".")
            setattr(vars(module)[owner], name, method)


class Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != __package__:
            return None
        if name in MODULES:  # before the files, since an earlier build may have left the old one
            return ModuleSpec(fullname, _Alias())
        spec = PathFinder.find_spec(fullname, path) if name in NAMES or name in METHODS else None
        if spec and spec.origin:
            spec.loader = _WithLostNames(fullname, spec.origin)
        return spec
