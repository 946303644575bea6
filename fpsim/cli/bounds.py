"""`fpsim bounds`: prints the code rates that the paper's theorems give."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Option

from fpsim.cli.options import AsJson
from fpsim.cli.printing import print_fields, print_json, print_line, print_table
from fpsim.errors import require

_TABLE_TITLES = {
    "qary_rates": "q-ary rates as q and n grow (Table I; Theorem 5)",
    "binary_rates": "Binary rates (Theorem 2)",
    "constant_list_size": "Binary SCLDs with constant list size (Theorem 4)",
    "two_stage_beta_1": "Two-stage tracing with beta = 1 (Theorem 7)",
    "two_stage_linear_time": "Two-stage tracing in linear time (Theorem 7)",
}


def bounds(
    colluders: Annotated[
        int | None, Option("--colluders", "-t", help="Every theorem at this t.")
    ] = None,
    list_size: Annotated[int | None, Option("--list-size", "-L", help="t + 1 by default.")] = None,
    alpha: Annotated[float | None, Option(help="L = M^alpha; 1/t by default.")] = None,
    beta: Annotated[float, Option(help="The second stage's alpha.")] = 1.0,
    length: Annotated[int | None, Option("--length", "-n", help="For Table I's bounds.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the paper's rate theorems and tables."""
    from fpsim.bounds import tables

    if colluders is None:
        require(
            list_size is None and alpha is None and beta == 1 and length is None,
            "--list-size, --alpha, --beta and --length need --colluders",
        )
        _print_paper_tables(tables.paper_tables(), as_json)
        return
    rates = tables.bounds_at(colluders, list_size, alpha, beta, length)
    if as_json:
        print_json(rates)
    else:
        print_fields({name: _format_rate(value) for name, value in rates.items()})


def _print_paper_tables(tables: Mapping[str, list[dict[str, Any]]], as_json: bool) -> None:
    if as_json:
        print_json(tables)
        return
    for name, rows in tables.items():
        lines: list[list[object]] = [list(rows[0])]
        for row in rows:
            lines.append([_format_rate(value) for value in row.values()])
        print_line(_TABLE_TITLES[name])
        print_table(lines)
        print_line()
    print_line("Columns that end in _cited are rates that the paper quotes. The rest are computed.")


def _format_rate(value: object) -> object:
    return f"{value:.6f}" if isinstance(value, float) else value
