"""The figure class, and the colours that all pictures share."""

import io
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from qlnc_cirq._errors import choose
from qlnc_cirq._files.text import PathLike, printable
from qlnc_cirq._files.writing import write_file

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8AE00")
INK, GREY, FAINT = "#1A1A1A", "#8C8C8C", "#D9D9D9"
_DPI, _MOST_PIXELS = 130, 4500


class Picture(Figure):
    """A Matplotlib figure that shows itself in a notebook.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> picture = qlnc.distribute("butterfly", [[1, 6], [3, 4]]).draw()
        >>> picture.set_size_inches(6, 5)
        >>> picture.save("butterfly.svg")
    """

    def save(self, path: PathLike) -> None:
        """Writes SVG or PNG, by the file's suffix.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> qlnc.Picture(figsize=(1, 1)).save("blank.svg")
        """
        write_file(
            path, self._rendered(choose("picture suffix", Path(path).suffix, (".svg", ".png")))
        )

    def _repr_png_(self) -> bytes:
        return self._rendered(".png")

    def _rendered(self, suffix: str) -> bytes:
        buffer = io.BytesIO()
        dpi = min(_DPI, _MOST_PIXELS / max(self.get_size_inches()))
        settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "qlnc"})
        with settings, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.savefig(buffer, format=suffix[1:], dpi=dpi, metadata={"Date": None})
        return buffer.getvalue()


def colour_of(series: int) -> str:
    return COLOURS[series % len(COLOURS)]


def letter_of(stream: int) -> str:
    """A, B, …, Z, AA, …, since colours repeat."""
    return (letter_of(stream // 26 - 1) if stream >= 26 else "") + chr(ord("A") + stream % 26)


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")
