"""The kinds that stand for other codes: `concatenated`, `file` and `auto`."""

from fpsim.codes.base import Code, Request
from fpsim.codes.building import build, register_code
from fpsim.codes.constructions.concatenation import Concatenated
from fpsim.codes.storage import load_code
from fpsim.errors import InputError, require
from fpsim.support.registry import parse_spec

# What `auto` tries for a tracer that reads the evidence vector, in order, and why it would be best.
_KINDS_FOR_HARD_EVIDENCE = {
    "reed-solomon": "hard evidence needs strong coordinates, and it has the fewest ones",
    "cubic": "Reed-Solomon does not fit the host, and this is the shortest code for t = 2",
    "scld": "Reed-Solomon does not fit the host, and a random SCLD is shorter",
}


@register_code("concatenated")
def concatenated(request: Request, outer: str = "reed-solomon", inner: str = "one-hot") -> Code:
    """Construction 2. Both codes are written `KIND` or `KIND:key=value,key=value`."""
    outer_code = _build_from_spec(outer, request)
    inner_request = Request(outer_code.q, outer_code.colluders, request.key.derive("inner"))
    inner_code = _build_from_spec(inner, inner_request)
    code = Concatenated(outer_code, inner_code)
    if outer_code.parameters is not None and inner_code.parameters is not None:
        code.parameters = {"outer": _format_spec(outer_code), "inner": _format_spec(inner_code)}
    return code


def _build_from_spec(spec: str, request: Request) -> Code:
    kind, parameters = parse_spec(spec)
    return build(kind, request, parameters)


def _format_spec(code: Code) -> str:
    parameters = code.parameters or {}
    settings = [f"{name}={value}" for name, value in parameters.items() if value is not None]
    return f"{code.kind}:{','.join(settings)}"


@register_code("file")
def from_file(request: Request, file: str | None = None) -> Code:
    """The code in a codebook or a recipe."""
    require(file, "the file code needs file=PATH")
    code = load_code(str(file))
    code.parameters = None  # the file may change or vanish, so its words must be stored
    return code


@register_code("auto")
def auto(request: Request) -> Code:
    """The keyed code, unless the tracer reads the evidence vector or the watermark carries bits."""
    if request.hard:
        return _code_for_hard_evidence(request)
    if request.binary:
        code = build("tardos", request, {})
        code.reason = "the watermark carries bits, and this binary code bounds false accusation"
        return code
    code = build("keyed", request, {})
    code.reason = "it bounds false accusation for any coalition and any attack"
    return code


def _code_for_hard_evidence(request: Request) -> Code:
    """The first of the paper's codes that can be built and that fits the host."""
    users, t = request.sizes()
    coordinates_needed = []
    for kind, reason in _KINDS_FOR_HARD_EVIDENCE.items():
        try:
            code = build(kind, request, {})
        except InputError:
            continue
        coordinates = code.n * code.q if code.q > 2 else code.n  # q-ary symbols are sent one-hot
        if not request.room or coordinates <= request.room:
            code.reason = reason
            return code
        coordinates_needed.append(coordinates)
    raise InputError(
        f"the host is too small: it holds a code of length {request.room or 0:,}, "
        f"and M = {users:,} at t = {t} needs {min(coordinates_needed, default=0):,}; "
        "use a larger host, or fewer users or colluders"
    )
