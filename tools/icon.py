"""Draws the app's icon, a brain wave between headphones: python -m tools.icon"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

if __name__ == "__main__":
    draw = ImageDraw.Draw(image := Image.new("RGBA", (1024, 1024)))
    draw.rounded_rectangle((32, 32, 992, 992), 200, "#0068a5")
    draw.arc((190, 190, 834, 900), 180, 360, "white", 56)
    for left in (150, 734):
        draw.rounded_rectangle((left, 520, left + 140, 800), 56, "white")
    for x in np.linspace(-1, 1, 2000):
        middle = np.array([512 + 180 * x, 640 - 150 * np.sin(8 * x) * np.exp(-2.5 * x**2)])
        draw.ellipse((*(middle - 17), *(middle + 17)), "#ffc857")
    path = Path(__file__).parents[1] / "resources" / "icon.png"
    image.resize((256, 256), Image.Resampling.LANCZOS).save(path)
