"""Each paper's figures, from its model or kernels, beside Matplotlib drawing ready arrays.

Each round is a fresh process, so that nothing we derive or integrate is cached. Imports and
Matplotlib's own start-up are left out of both sides. Times are CPU times.
"""

import io
import json
import statistics
import subprocess
import sys
import time

from matplotlib import style

import testing_isolation
from epialg.figures import Curve, Panel, chart
from epialg.plot.picture import STYLE
from epialg.study import Study
from speed_strength import figures as speed_figures
from testing_isolation import capped, figures

ROUNDS = 3
TARGET = 2


def testing_pictures():
    models = {name: testing_isolation.load(name) for name in testing_isolation.MODELS}
    study = Study()
    figures.add_figures(study, models)
    capped.add_capped(study, testing_isolation.load("capped"), models["baseline"])
    return [make() for make in study._pictures.values()]


def speed_pictures():
    return [make() for make in speed_figures.FIGURES.values()]


PAPERS = {"testing_isolation": testing_pictures, "speed_strength": speed_pictures}


def draw_ready(pictures):
    """Only Matplotlib's part: making the artists, and its own PNG writer."""
    with style.context(["default", STYLE]):
        for picture in pictures:
            figure = picture.figure()
            figure.canvas.print_png(io.BytesIO())


def one_round(paper):
    draw_ready([chart(Panel([Curve([0, 1], [0, 1])], r"$\tau$", "warm-up"))])
    start = time.process_time()
    pictures = PAPERS[paper]()
    for picture in pictures:
        picture.render(".png")
    middle = time.process_time()
    draw_ready(pictures)
    return len(pictures), middle - start, time.process_time() - middle


def main():
    print(f"{'figures, CPU seconds':28}{'ours':>6}{'Matplotlib':>12}{'ratio':>7}  target")
    for paper in PAPERS:
        command = [sys.executable, __file__, paper]
        rounds = [json.loads(subprocess.check_output(command)) for _ in range(ROUNDS)]
        count, ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        name, ratio = f"{paper} ({count})", ours / theirs
        verdict = "met" if ratio <= TARGET else "missed"
        print(f"{name:28}{ours:6.2f}{theirs:12.2f}{ratio:7.2f}  at most {TARGET}: {verdict}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(one_round(sys.argv[1])))
    else:
        main()
