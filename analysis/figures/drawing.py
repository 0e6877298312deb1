"""Drawing many figures into files, in several processes."""

import gc
import io
import logging
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from matplotlib.figure import Figure
from tqdm import tqdm

from analysis.figures.appearance import Appearance
from runners.process.cores import physical_cores

PNG_DPI = 300
MOST_WORKERS = 8

log = logging.getLogger(__name__)


class PlannedFigure(NamedTuple):
    name: str  # of its files; never a user's text
    section: str
    caption: str
    draw: Callable[..., Figure]  # takes the keywords `style`, `width` and `looks`


class Picture(NamedTuple):
    name: str
    section: str
    caption: str
    png: bytes
    pdf: bytes
    error: str = ""  # why it could not be drawn


_WORK: list[PlannedFigure] = []  # of a worker


def draw_figures(planned_figures: list[PlannedFigure], appearance: Appearance) -> list[Picture]:
    """A worker that dies fails every figure of its pool, so each failed figure is tried once more alone."""
    with tqdm(total=len(planned_figures), desc="Figures", disable=None, leave=False) as progress:
        pictures = _in_pool(planned_figures, appearance, progress) if planned_figures else []
        pictures = [
            _in_pool([planned], appearance, progress)[0] if picture.error else picture
            for planned, picture in zip(planned_figures, pictures, strict=True)
        ]
    for picture in (picture for picture in pictures if picture.error):
        log.error("the figure %s is missing: %s", picture.name, picture.error)
    return pictures


def _in_pool(planned_figures: list[PlannedFigure], appearance: Appearance, progress: tqdm) -> list[Picture]:
    pictures = []
    gc.freeze()  # or a worker's collector would touch, and so copy, every page
    workers = min(len(physical_cores()), len(planned_figures), MOST_WORKERS)
    # A forked worker shares these runs with its parent. As a task's argument, they would be copied.
    with ProcessPoolExecutor(workers, initializer=_WORK.extend, initargs=(planned_figures,)) as pool:
        futures = [pool.submit(_draw, appearance, number) for number in range(len(planned_figures))]
        for planned, future in zip(planned_figures, futures, strict=True):
            if error := future.exception():
                pictures.append(Picture(*planned[:3], b"", b"", f"{type(error).__name__}: {error}"))
            else:
                pictures.append(future.result())
                progress.update()
    gc.unfreeze()
    return pictures


def _draw(appearance: Appearance, number: int) -> Picture:
    planned = _WORK[number]
    png = io.BytesIO()
    pdf = io.BytesIO()
    with appearance.applied(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = planned.draw(**appearance._asdict())
        figure.savefig(png, format="png", dpi=PNG_DPI)
        figure.set_layout_engine("none")  # the layout is the slow part, and it is done
        figure.savefig(pdf, format="pdf", dpi=PNG_DPI, metadata={"CreationDate": None})
    del figure
    gc.collect()  # a figure is full of cycles, and the command collects only rarely
    return Picture(*planned[:3], png.getvalue(), pdf.getvalue())
