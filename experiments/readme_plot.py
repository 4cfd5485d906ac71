"""Write the README's plot from saved rows: readme_plot.py RESULTS.jsonl PLOT.svg"""

from pathlib import Path

import click

from abskkt.atomic import atomic_file
from abskkt.report import plots
from abskkt.study.outcome import Outcome
from abskkt.study.saved import read_results


@click.command(help=__doc__)
@click.argument("results", type=click.Path(exists=True, path_type=Path))
@click.argument("plot", type=click.Path(path_type=Path))
def main(results: Path, plot: Path) -> None:
    rows = [row for row in read_results([results], click.echo) if row.engine == "paper"]
    with atomic_file(plot) as file:
        file.write(plots.draw(Outcome(rows))["versus"][0].svg)


if __name__ == "__main__":
    main()
