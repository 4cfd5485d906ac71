"""Where our runs depart from the paper, and the claims that each departure bears on."""

from typing import NamedTuple


class Departure(NamedTuple):
    anchor: str  # that of its section in docs/departures.md too
    title: str
    text: str
    claims: tuple[str, ...]


DEPARTURES = (
    Departure(
        "the-machine",
        "The machine",
        "The paper's machine ran all six methods at a similar speed, so its times follow the "
        "counts of operations. Today, methods that work on blocks of a matrix run much faster than "
        "those that take a row at a time. So we judge time both by the clock and by operations.",
        ("1a", "1b", "2", "3a", "3d"),
    ),
    Departure(
        "how-impllu9-forms-its-reduced-matrix",
        "How impl.lu9 forms its reduced matrix",
        "The paper does not say. We compute only one triangle of it, which explains its printed "
        "times on two of the three shapes. impl.lu9 then always takes fewer operations than "
        "impl.lu8, though only 2% fewer when m is near n.",
        ("1b", "2"),
    ),
    Departure(
        "algorithm-1-or-2",
        "Algorithm 1 or 2",
        "The paper gives modified Huang in two forms, and does not say which it ran. We run "
        "Algorithm 1, which matches the printed errors better. Algorithm 2 matches the printed "
        "times better.",
        ("3a", "3b", "3c", "3d"),
    ),
    Departure(
        "idf2-has-rank-6",
        "IDF2 has rank 6",
        "The paper prints the ranks 16 and 17 for IDF2, and calls them correct. The exact rank is "
        "6 at every size. A singular system has many solutions, so a small error on it shows only "
        "that the answer did not blow up.",
        ("3b", "3c"),
    ),
    Departure(
        "problems-that-the-text-does-not-give",
        "Nine problems that the text does not give",
        "As the paper describes them, IR500, IR500S and IR50 are far easier than its printed "
        "condition numbers show. So on nine of the 24 problems, our matrices cannot be the "
        "authors'. experiments/calibrated.toml has stand-ins, inferred from the printed figures.",
        ("3b", "4a", "4b", "4c"),
    ),
)
