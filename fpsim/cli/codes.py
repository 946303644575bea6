"""The commands that need no media: fpsim code ... and fpsim bounds."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fpsim.cli.options import (
    AsJson,
    Plugins,
)
from fpsim.cli.printing import (
    print_fields,
    print_json,
    print_line,
    print_table,
)
from fpsim.cli.progress import spinner
from fpsim.errors import require

CodeFile = Annotated[Path, Argument(help="A codebook, or a recipe from `code build`.")]
Colluders = Annotated[int, Option(help="The largest coalition, t.")]
_TITLES = {
    "qary_rates": "q-ary rates as q and n grow (Table I; Theorem 5)",
    "binary_rates": "Binary rates (Theorem 2)",
    "constant_list_size": "Binary SCLDs with constant list size (Theorem 4)",
    "two_stage_beta_1": "Two-stage tracing with beta = 1 (Theorem 7)",
    "two_stage_linear_time": "Two-stage tracing in linear time (Theorem 7)",
}


def build(
    kind: Annotated[str, Argument(help="scld, keyed, plane, reed-solomon, cubic...")],
    out: Annotated[Path, Option(help="A text codebook, or a .json recipe.")],
    settings: Annotated[
        list[str] | None, Argument(help="users=M colluders=T seed=N key=value...")
    ] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Build a code by name."""
    from fpsim.codes import build_code, save_code
    from fpsim.keys import Key
    from fpsim.support.files import protect_inputs
    from fpsim.support.registry import parse_settings

    given = parse_settings(settings or [])
    if "file" in given:
        protect_inputs(out, [given["file"]])
    key = Key.from_seed(given.pop("seed")) if "seed" in given else Key.generate()
    sizes = [given.pop(name, None) for name in ("users", "colluders")]
    require(
        all(s is None or (s.isdecimal() and len(s) < 20) for s in sizes),
        "users and colluders are whole numbers of under 20 digits",
    )
    require(
        not given.keys() & {"key", "room", "kind"},
        "key, room and kind are not settings; try seed=N",
    )
    users, colluders = (None if size is None else int(size) for size in sizes)
    with spinner("Building"):
        code = build_code(kind, users, colluders, key, None, **given)
    form = save_code(code, out, key)
    if as_json:
        print_json({
            "kind": code.kind, "n": code.n, "M": code.size, "q": code.q,
            "colluders": code.colluders, "list_size": code.list_size,
            "guarantee": str(code.guarantee), "form": form,
        })  # fmt: skip
        return
    because = f", because {code.reason}" if code.reason else ""
    print_fields({"Code": f"{code}{because}", "Guarantee": code.guarantee, form.title(): out})


def verify(
    file: CodeFile,
    colluders: Colluders,
    samples: Annotated[int | None, Option(help="Check only this many random coalitions.")] = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Decide whether a code is separable and frameproof, and find its list size."""
    from dataclasses import asdict

    from fpsim import codes

    with spinner("Verifying"):
        found = codes.verify(codes.load_code(file), colluders, samples)
    if as_json:
        print_json(asdict(found))
        return
    answers = {True: "yes", False: "no", None: "no counterexample in the sample"}
    separable, frameproof = answers[found.separable], answers[found.frameproof]
    if twins := found.counterexamples.get("separable"):
        separable += f": coalitions {twins['coalitions']} both give {twins['evidence']}"
    if framing := found.counterexamples.get("frameproof"):
        frameproof += f": {framing['coalition']} gives {framing['evidence']}"
        frameproof += f", which covers {framing['framed']}"
    print_fields({
        "Code": f"n = {found.n:,}, M = {found.M:,}, q = {found.q:,}",
        "Method": f"{found.method}, {found.coalitions:,} coalitions of at most {colluders}",
        "Separable": separable,
        "Frameproof": frameproof,
        "List size": f"{'at least ' if samples else ''}{found.list_size}",
    })  # fmt: skip


def trace(
    file: CodeFile,
    evidence: Annotated[str, Argument(help="Like 01*0, or '0 1|2 4' if q-ary; or a file.")],
    colluders: Colluders,
    tracer: Annotated[str, Option(help="scld, frameproof, separable or algebraic.")] = "auto",
    false_accusation: Annotated[float, Option(help="The bound, for a keyed code.")] = 1e-6,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Trace a typed evidence vector."""
    from fpsim import codes, tracing
    from fpsim.support.text import read_text

    code = codes.load_code(file)
    text = read_text(evidence) if os.path.isfile(evidence) and evidence.strip("01*") else evidence
    found = tracing.trace(
        code, codes.parse_evidence(text, code.n, code.q), tracer, colluders=colluders,
        false_accusation=false_accusation,
    )  # fmt: skip
    if as_json:
        accused = [
            {"user": a.user, "weight": None, "error_bound": a.error_bound} for a in found.accused
        ]
        print_json({
            "verdict": found.verdict, "tracer": tracer, "list_size": found.list_size,
            "accused": accused, "reason": found.reason, "guarantee": found.guarantee,
            "false_accusation": found.false_accusation,
        })  # fmt: skip
        return
    named = (
        f"{', '.join(map(str, found.users))} ({found.guarantee})"
        if found.users
        else f"nobody: {found.reason}"
    )
    print_fields({"Verdict": found.verdict, "Accused": named, "List size": found.list_size})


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

    require(
        colluders is not None
        or (list_size is None and alpha is None and beta == 1 and length is None),
        "--list-size, --alpha, --beta and --length need --colluders",
    )
    found = (
        tables.paper_tables()
        if colluders is None
        else tables.bounds_at(colluders, list_size, alpha, beta, length)
    )

    def shown(value: object) -> object:
        return f"{value:.6f}" if isinstance(value, float) else value

    if as_json:
        print_json(found)
    elif colluders is not None:
        print_fields({name: shown(value) for name, value in found.items()})
    else:
        for name, rows in found.items():
            print_line(_TITLES[name])
            print_table([list(rows[0]), *([*map(shown, row.values())] for row in rows)])
            print_line()
        print_line(
            "Columns that end in _cited are rates that the paper quotes. The rest are computed."
        )
