"""Any text as ASCII that pdflatex sets without a package, and how wide it comes out."""

import re
import string
import unicodedata

from abskkt.core.names import printable

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
_GREEK += " tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_MATH = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_MATH |= {"≪": "ll", "≥": "ge", "≤": "le", "×": "times", "∞": "infty", "‖": "|"}
_SPECIAL = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after a line's \\ these would be its arguments
    **{char: f"$\\{name}$" for char, name in _MATH.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "“": "``",
    "”": "''",
    "·": r"$\cdot$",
    "₁": "$_1$",
    "−": "$-$",
    "†": r"\dag{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ᵀ": "$^T$",
    "₂": "$_2$",
}
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))
_POWER = re.compile(f"([0-9]*)([{''.join(_RAISED)}]+)")
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
# In points, for Computer Modern at 8 pt; none is too small.
_WIDTHS = {
    **dict.fromkeys(string.ascii_lowercase, 4.8),
    **dict.fromkeys(string.digits + "/aogcesz", 4.3),
    **dict.fromkeys(" -.,:;()[]'fijlrt", 3.4),
    **dict.fromkeys("mw+=%", 7.1),
}
_WIDEST = 8.8
_LONG_WORD, _PIECE = 14, 10  # a word over the first length may break after each of the second


def _accented(char: str) -> str | None:
    parts = unicodedata.normalize("NFD", char)
    letter, mark = parts[0], parts[1:]
    if letter in string.ascii_letters and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    return None


def _is_settable(char: str) -> bool:
    return char.isascii() or char in _SPECIAL or char in _RAISED or _accented(char) is not None


def settable(text: str) -> str:
    """`text`, with each character that the standard fonts lack given by its code point."""
    return "".join(
        char if _is_settable(char) else f"[U+{ord(char):04X}]"
        for char in unicodedata.normalize("NFC", printable(text))
    )


def escape(text: str) -> str:
    plain = "".join(_SPECIAL.get(char) or _accented(char) or char for char in settable(text))
    return _POWER.sub(lambda it: f"${it[1]}^{{{''.join(map(_RAISED.__getitem__, it[2]))}}}$", plain)


def pieces(word: str) -> list[str]:
    """The parts between which a line may break."""
    word = settable(word)
    if len(word) <= _LONG_WORD:
        return [word]
    return [word[start : start + _PIECE] for start in range(0, len(word), _PIECE)]


def paragraph(text: str) -> str:
    words = (r"\allowbreak{}".join(map(escape, pieces(word))) for word in text.split(" "))
    return r"\raggedright{}" + " ".join(words)


def width(text: str) -> float:
    return sum(_WIDTHS.get(char, _WIDEST) for char in settable(text))


def least_width(text: str) -> float:
    """Of a paragraph that holds `text`."""
    return max(width(piece) for word in text.split(" ") for piece in pieces(word))
