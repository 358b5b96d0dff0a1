"""What all plots share: their Axes, their colours, and setting users' names as plain text."""

import functools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fem_core import ModelError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

INK, FAINT, BLUE, RED = "#1f2933", "#aab2bb", "#2166ac", "#c0392b"
SMALL = 8.5


def axes(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """The user's Axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if getattr(ax, "name", None) != "rectilinear":
        raise ModelError(
            f"ax is {ax!r:.60}. Give one ordinary 2D Axes; view= turns a 3D structure on it."
        )
    return ax


def plain(text: str) -> dict[str, Any]:
    """Text properties that keep `$` as it is, and add fonts for the letters that need them."""
    from matplotlib import rcParams

    further = [_font_with(letter) for letter in text if not letter.isascii()]
    families = dict.fromkeys([*rcParams["font.family"], *filter(None, further)])
    return {"parse_math": False, "usetex": False, "fontfamily": list(families)}


def title(ax: "Axes", text: str) -> None:
    """Set the title, in lines that fit. Matplotlib's own wrapping would read `$` as mathematics."""
    letters = max(int(15 * ax.bbox.width / ax.figure.dpi), 24)
    ax.set_title(textwrap.fill(text, letters), fontsize=11, **plain(text))


def label(ax: "Axes", x: str, y: str) -> None:
    """Name a chart's axes, and give it a light grid."""
    ax.set_xlabel(x, **plain(x))
    ax.set_ylabel(y, **plain(y))
    ax.grid(color="#e3e6ea", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: "Axes", entries: Sequence[tuple["Artist", str]] = (), **options: Any) -> None:
    """A legend of what the Axes already label, and of further entries."""
    every = [*zip(*ax.get_legend_handles_labels(), strict=True), *entries]
    if every:
        # Set afterwards, as matplotlib hides a label that starts with "_".
        box = ax.legend([h for h, _ in every], ["-"] * len(every), fontsize=SMALL, **options)
        box.get_frame().set_linewidth(0.5)
        for text, (_, words) in zip(box.get_texts(), every, strict=True):
            text.set(text=words, **plain(words))


def listed(words: str | None) -> str | None:
    """A label that a legend will show, even if it starts with an underscore."""
    return f" {words}" if words and words.startswith("_") else words


def figure_words(value: float) -> str:
    """A number to four figures, written as an engineer would."""
    mantissa, _, exponent = f"{value + 0.0:.4g}".partition("e")
    if exponent and not 0 < int(exponent) < 6:
        return f"{mantissa}e{int(exponent)}".replace("-", "−")
    return f"{float(f'{value + 0.0:.4g}'):g}".replace("-", "−")


@functools.cache
def _font_with(letter: str) -> str | None:
    from matplotlib import font_manager

    names = {entry.fname: entry.name for entry in font_manager.fontManager.ttflist}
    for path, name in sorted(names.items(), key=lambda font: font[1] != "DejaVu Sans"):
        try:
            if "Last Resort" not in name and font_manager.get_font(path).get_char_index(
                ord(letter)
            ):
                return name
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or not scalable
            continue
    return None
