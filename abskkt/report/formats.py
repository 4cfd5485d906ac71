"""The five formats of `--format`."""

from abskkt.errors import InputError
from abskkt.report import beside, gate, sections, sweep, verdicts
from abskkt.report.text import appendix, data, latex, markdown
from abskkt.study.outcome import Outcome


def render(outcome: Outcome, name: str, *, colour: bool = False) -> str:
    if name == "paper":
        return appendix.render(outcome, colour)
    if name == "json":
        return data.as_json(outcome)
    if name == "csv":
        return data.as_csv(outcome)
    lay_out = markdown.render if name == "markdown" else latex.render
    return lay_out(all_tables(outcome))


def render_table(outcome: Outcome, table_name: str, name: str, *, colour: bool = False) -> str:
    """One table alone, for `--table`."""
    tables = {table.name: table for table in all_tables(outcome)}
    if table_name not in tables:
        raise InputError(f"this run has no table {table_name}; it has {', '.join(tables)}")
    if name == "paper":
        return appendix.render_table(outcome, tables[table_name], colour)
    lay_out = markdown.render if name == "markdown" else latex.render
    return lay_out([tables[table_name]])


def all_tables(outcome: Outcome) -> list[sections.Table]:
    """What a reader looks for first comes first, as in the summary of a job in CI."""
    tables = gate.tables(outcome) + (sweep.tables(outcome) if outcome.show_tables else [])
    tables.append(sections.rows_table(outcome))
    if outcome.show_tables:
        tables += [sections.wins_table(*named) for named in outcome.tables.items()]
    tables += sections.seed_tables(outcome)
    if outcome.show_paper:
        tables += beside.detailed_tables(outcome) + beside.summary_tables(outcome)
        tables += verdicts.tables(outcome)
    return tables
