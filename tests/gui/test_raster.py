import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtGui import QColor, QImage, QPainter, QPen
from scipy.ndimage import binary_dilation

from eeglab_desktop.gui.widgets.raster import rasterise

WIDTH, HEIGHT = 320, 200


def stroked_by_qt(xs, ys):
    image = QImage(WIDTH, HEIGHT, QImage.Format.Format_Grayscale8)
    image.fill(255)
    with QPainter(image) as painter:
        painter.setPen(QPen(QColor("black"), 0))
        for line in ys:
            painter.drawPath(pg.arrayToQPath(xs, line, connect="finite"))
    return np.frombuffer(image.constBits(), np.uint8).reshape(HEIGHT, WIDTH) == 0


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("n_points", "repeats"), [(20, 1), (300, 1), (340, 2), (1500, 1)])
def test_lines_lie_within_a_pixel_of_qts_own(qapp, seed, n_points, repeats):
    random = np.random.default_rng(seed)
    xs = np.repeat(np.linspace(-10, WIDTH + 10, n_points), repeats)
    ys = np.array([5, 70, 130, 195])[:, None] + random.normal(size=(4, len(xs))).cumsum(axis=1) % 20 - 10
    ys[1, len(xs) // 3 : len(xs) // 2] = np.nan
    ours, qts, around = rasterise(xs, ys, WIDTH, HEIGHT), stroked_by_qt(xs, ys), np.ones((3, 3))
    assert qts.sum() > WIDTH
    inside = (slice(1, -1),) * 2  # a pixel at the edge may have its neighbour outside the picture
    assert not (ours & ~binary_dilation(qts, around))[inside].any()
    assert not (qts & ~binary_dilation(ours, around))[inside].any()


@pytest.mark.parametrize(
    ("xs", "ys"), [([], [[]]), ([1, 9], [[np.nan, np.nan]]), ([1, 9], [[-5, -1e9]]), ([-9, -1], [[5, 5]])]
)
def test_lines_that_are_absent_or_out_of_view_draw_nothing(xs, ys):
    assert not rasterise(np.array(xs, float), np.array(ys, float), WIDTH, HEIGHT).any()
