"""Write the problems of a list of specs."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from abskkt.core.atomic import cannot_write, require_writable
from abskkt.core.limits import require_memory
from abskkt.core.system import Shape
from abskkt.errors import InputError
from abskkt.files.write import check_output, require_fit, write_problem
from abskkt.problems.families import build
from abskkt.problems.spec import Spec

_ONE_FILE = ("npz", "mat")
_UNSAFE = re.compile(r'[/\\:*?"<>|\x00-\x1f\ud800-\udfff]')  # in a file name, on some system
_MAX_NAME = 180  # bytes; the seed, the suffix and a temporary name must fit in 255 too


def write_suite(specs: list[Spec], path: Path, kind: str | None) -> Iterator[Path]:
    """One problem goes to `path`; several go into it, as a folder. Yields each path when done."""
    for spec in specs:
        if spec.is_own:  # it may be sparse; its size is checked once it has been built
            continue
        if len(specs) == 1 or kind == "mat":
            require_fit(
                path if len(specs) == 1 else path / "*.mat", kind, spec.n * max(spec.n, spec.m)
            )
        require_memory(8 * (spec.n + spec.m) ** 2, Shape(spec.n, spec.m).describe())
    targets = [path]
    if len(specs) > 1:
        if path.suffix.lower()[1:] in _ONE_FILE:
            raise InputError(
                f"{path} can hold one problem, and the spec has {len(specs)}; name a folder"
            )
        require_writable(path, folder=True)
        try:
            path.mkdir(exist_ok=True)
        except OSError as error:
            raise cannot_write(path, error) from None
        kind = kind or "npz"
        suffix = f".{kind}" if kind in _ONE_FILE else ""
        targets = [path / (name + suffix) for name in _file_names(specs)]
    for target in targets:
        check_output(target, kind)
    for spec, target in zip(specs, targets, strict=True):
        write_problem(build(spec), target, kind)
        yield target


def _file_names(specs: list[Spec]) -> Iterator[str]:
    """Names that differ, even where a file system ignores case."""
    uses: Counter[str] = Counter()
    for spec in specs:
        settings = "".join(f"-{key}_{value}" for key, value in spec.departures().items())
        name = _UNSAFE.sub(_escaped, f"{spec.matrix}-n{spec.n}-m{spec.m}{settings}")
        name = f"{name.encode()[:_MAX_NAME].decode(errors='ignore')}-seed{spec.seed}"
        uses[name.casefold()] += 1
        count = uses[name.casefold()]
        yield name if count == 1 else f"{name}-{count}"


def _escaped(found: re.Match[str]) -> str:
    return quote(found[0], safe="", errors="surrogatepass")
