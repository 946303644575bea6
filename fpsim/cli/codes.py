"""`fpsim code`: the commands that build, verify and trace with a code, without any media."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fpsim.cli.options import AsJson, Plugins
from fpsim.cli.printing import print_fields, print_json
from fpsim.cli.progress import spinner
from fpsim.errors import require

if TYPE_CHECKING:
    from fpsim.codes.verification import Verification
    from fpsim.tracing import Accusation

CodeFile = Annotated[Path, Argument(help="A codebook, or a recipe from `code build`.")]
Colluders = Annotated[int, Option(help="The largest coalition, t.")]

_MAX_SIZE_DIGITS = 19  # of the numbers of users and colluders; enough for any 64-bit integer
_BINARY_EVIDENCE_SYMBOLS = "01*"  # a star means that both symbols were seen
_PROPERTY_ANSWERS = {True: "yes", False: "no", None: "no counterexample in the sample"}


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

    # Every code takes a seed and the two sizes. The settings that remain are the construction's.
    parameters = parse_settings(settings or [])
    if "file" in parameters:
        protect_inputs(out, [parameters["file"]])
    seed = parameters.pop("seed", None)
    key = Key.generate() if seed is None else Key.from_seed(seed)
    users = _parse_size(parameters.pop("users", None))
    colluders = _parse_size(parameters.pop("colluders", None))
    require(
        parameters.keys().isdisjoint({"key", "room", "kind"}),  # build_code's own arguments
        "key, room and kind are not settings; try seed=N",
    )
    with spinner("Building"):
        code = build_code(kind, users, colluders, key, room=None, **parameters)
    form = save_code(code, out, key)

    if as_json:
        document = {
            "kind": code.kind,
            "n": code.n,
            "M": code.size,
            "q": code.q,
            "colluders": code.colluders,
            "list_size": code.list_size,
            "guarantee": str(code.guarantee),
            "form": form,
        }
        print_json(document)
        return
    because = f", because {code.reason}" if code.reason else ""
    print_fields({"Code": f"{code}{because}", "Guarantee": code.guarantee, form.title(): out})


def _parse_size(text: str | None) -> int | None:
    if text is None:
        return None
    require(
        text.isdecimal() and len(text) <= _MAX_SIZE_DIGITS,
        f"users and colluders are whole numbers of under {_MAX_SIZE_DIGITS + 1} digits",
    )
    return int(text)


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
        result = codes.verify(codes.load_code(file), colluders, samples)
    if as_json:
        print_json(asdict(result))
        return
    fields = {
        "Code": f"n = {result.n:,}, M = {result.M:,}, q = {result.q:,}",
        "Method": f"{result.method}, {result.coalitions:,} coalitions of at most {colluders}",
        "Separable": _describe_separable(result),
        "Frameproof": _describe_frameproof(result),
        "List size": f"at least {result.list_size}" if samples else result.list_size,
    }
    print_fields(fields)


def _describe_separable(result: "Verification") -> str:
    answer = _PROPERTY_ANSWERS[result.separable]
    example = result.counterexamples.get("separable")
    if not example:
        return answer
    return f"{answer}: coalitions {example['coalitions']} both give {example['evidence']}"


def _describe_frameproof(result: "Verification") -> str:
    answer = _PROPERTY_ANSWERS[result.frameproof]
    example = result.counterexamples.get("frameproof")
    if not example:
        return answer
    return (
        f"{answer}: {example['coalition']} gives {example['evidence']}, "
        f"which covers {example['framed']}"
    )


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

    code = codes.load_code(file)
    evidence_vector = codes.parse_evidence(_read_evidence(evidence), code.n, code.q)
    accusation = tracing.trace(
        code, evidence_vector, tracer, colluders=colluders, false_accusation=false_accusation
    )
    if as_json:
        print_json(_accusation_document(accusation, tracer))
        return
    if accusation.users:
        accused = f"{', '.join(map(str, accusation.users))} ({accusation.guarantee})"
    else:
        accused = f"nobody: {accusation.reason}"
    print_fields(
        {"Verdict": accusation.verdict, "Accused": accused, "List size": accusation.list_size}
    )


def _read_evidence(argument: str) -> str:
    """The argument, or the text of the file that it names. A binary vector never names a file."""
    from fpsim.support.text import read_text

    is_binary_vector = not argument.strip(_BINARY_EVIDENCE_SYMBOLS)
    if not is_binary_vector and os.path.isfile(argument):
        return read_text(argument)
    return argument


def _accusation_document(accusation: "Accusation", tracer: str) -> dict[str, object]:
    """What `--json` prints. Weights are null, because an evidence vector holds no amplitudes."""
    return {
        "verdict": accusation.verdict,
        "tracer": tracer,
        "list_size": accusation.list_size,
        "accused": [
            {"user": accused.user, "weight": None, "error_bound": accused.error_bound}
            for accused in accusation.accused
        ],
        "reason": accusation.reason,
        "guarantee": accusation.guarantee,
        "false_accusation": accusation.false_accusation,
    }
