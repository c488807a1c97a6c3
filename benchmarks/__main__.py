"""Run all benchmarks, or the parts that are named, and print Markdown tables."""

import argparse
import os
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

# The parts that simulated logs cannot serve.
_NEED_SHARED = {
    "best": "the best known sizes",
    "robots": "the real recordings",
    "attainable": "the attainable sizes",
    "coupled": "the coupled problems",
    "flows": "the differential equations",
    "safety": "the forecasts",
}


def main() -> None:
    from . import (
        attainable,
        coupled,
        flows,
        guard_picture,
        peers,
        processors,
        product,
        safety,
        speed,
        sweeps,
        tightness,
    )
    from .problems import SHARED

    parts = {
        "published": tightness.published,
        "peers": peers.report,
        "best": tightness.against_best,
        "robots": tightness.robots,
        "attainable": attainable.report,
        "coupled": coupled.report,
        "flows": flows.report,
        "safety": safety.report,
        "product": product.report,
        "processors": processors.report,
        "steps": speed.steps_in_detail,
        "vectors": speed.vectors,
        "scaling": speed.scaling,
        "start": speed.start_up,
        "cold": product.cold_start,
        "threads": speed.threads,
        "sweeps": lambda: sweeps.draw(options.plot),
        "picture": lambda: guard_picture.draw(options.plot.with_name("guard.png")),
    }
    parser = argparse.ArgumentParser("make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--plot", type=Path, default=Path("build/sweeps.png"))
    options: argparse.Namespace = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not SHARED.is_dir():
        print(f"There is no {SHARED}, so the five settings use simulated logs.")
    for name in options.parts or parts:
        if name in _NEED_SHARED and not SHARED.is_dir():
            print(f"\nSkipped {_NEED_SHARED[name]}: there is no {SHARED}")
        else:
            parts[name]()


if __name__ == "__main__":
    main()
