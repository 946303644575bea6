"""Format 2, from stored parameters to samples, against the values that fpsim 1.2.0 gave.

Mutation tests show that those values are enough: each constant, stream label and inline number of
fpsim.formats.v2 is changed in turn, and some golden case must then fail.
"""

import ast
import hashlib
import inspect
import json
import math
import pkgutil
import re
import shutil
import sys
from dataclasses import dataclass, replace
from functools import cached_property, reduce, wraps
from importlib import import_module
from types import CodeType, ModuleType

import numpy as np
import pytest
from helpers import golden_2
from helpers.paths import FIXTURES
from helpers.streams import record_labels, relabel_streams

import fpsim
from fpsim.formats import v2
from fpsim.formats.v2 import commitment, constants, kernels

MODULES = {
    found.name: import_module(f"{v2.__name__}.{found.name}")
    for found in pkgutil.iter_modules(v2.__path__)
}
KERNELS = {
    name: inspect.unwrap(value)
    for name, value in vars(kernels).items()
    if getattr(value, "__module__", None) == kernels.__name__
}

# The cases that are tried against a mutation: small ones, the likeliest to fail first.
PICTURE_CASES = ["small-grey", "small-16-bit", "small-rgb", "small-cmyk"]
RECORDING_CASES = [
    "small-stereo",
    "small-mono",
    "small-three-channels",
    "small-32-bit",
    "small-faint",
    "recording-excerpts",
    "pure-tone",
    "small-three-blocks",
]
VIDEO_CASES = ["small-video", "video-reading"]
MIXING_CASES = ["code-just-fits", "code-past-a-power-of-two", "gathered-slots"]
SMALL_CASES = [*PICTURE_CASES, *VIDEO_CASES, *MIXING_CASES, *RECORDING_CASES, "commitments"]
LIKELIEST_CASES = {
    "commitment": ["commitments"],
    "kernels.add_dithered": PICTURE_CASES,
    "kernels": RECORDING_CASES,
    "masking": RECORDING_CASES,
    "mixing": MIXING_CASES,
    "recordings": RECORDING_CASES,
    "videos": VIDEO_CASES,
}
LABEL_CASES = ["commitments", "equal-tracks"]

# The golden cases tolerate the errors of floats, so these also catch a change in a last digit.
FROZEN_CONSTANTS = {
    "SPARE_COORDINATES": 256,
    "DETAIL_BLUR": 2.0,
    "TEXTURE_BLUR": 1.5,
    "TEXTURE_WINDOW": 5,
    "TEXTURE_CAP": 16.0,
    "TEXTURE_GAIN": 2.0,
    "TEXTURE_EXPONENT": 0.7,
    "MIDDLE_GREY": 128.0,
    "DARK_GAIN": 0.3,
    "MASK_BLUR": 1.5,
    "DITHER_STEPS": (2_447_445_414, 3_242_174_889),
    "UNMARKED_LEVELS": 2.0,
    "FADING_LEVELS": 8.0,
    "SPREADING": (15.81, 7.5, 17.5, 0.474),
    "UNDER_A_TONE": 14.5,
    "UNDER_NOISE": 5.5,
    "PURE_TONE": -60.0,
    "ONSET_RISES": (2.0, 16.0),
    "SILENCE": 1e-20,
    "LOOK_BACK": 2,
    "_FINEST": 2.0**-24,
    "MASK_LEVELS": 255,
    "FRAMES_PER_BLOCK": 256,
}
CACHE_SIZES = {"_KEPT_BLOCKS"}  # no sample depends on them
CANCELLED = ("SPREADING", 0)  # a factor on weights that are then scaled to add up to 1

# Changes of inline numbers that alter no result. Each is the changed line, so it must be
# rewritten here when that line is rewritten in the format.
EQUIVALENT_MUTANTS = {
    # It takes a vector shorter than one frame, which no caller passes.
    "kernels.fold: folded = np.empty((max(len(samples) // hop - 1, 1), hop), np.float32)",
    # numpy infers any negative length in a shape.
    "kernels.unfold: halves, quarters = samples.reshape(-2, half), window.reshape(4, half)",
    'videos.unpack_motion: return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i2").reshape(-2, 2)',
    "videos.VideoMark.pattern: own = slots.reshape(self.layout.turns, -2)[number % self.layout.turns]",
    # Frames 0 and 1 are in the same block.
    "recordings.RecordingMark._signals: blocks = range(max(first, 1) // FRAMES_PER_BLOCK, -(-last // FRAMES_PER_BLOCK))",
    # A longer stream starts with the same bytes.
    "recordings.RecordingMark._signals: Stream.CELLS.format(block=block), there.stop * self.bins // 8 + 2",
    # The size of a cache.
    "videos.VideoMark.marker: pattern = lru_cache(3)(lambda number: self.pattern(slots, key, number, shape))",
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Holds the cases' campaign folders, each of which is written once."""
    return tmp_path_factory.mktemp("format-2-golden")


@pytest.mark.parametrize("name", golden_2.CASES)
def test_a_case_gives_its_golden_values(root, name):
    assert golden_2.differences(name, root) == []


def test_no_recorded_case_was_dropped():
    assert {path.stem for path in golden_2.FOLDER.iterdir()} == set(golden_2.CASES)


def test_a_new_host_is_committed_to_its_stored_files(tmp_path):
    """The golden commitments fix the function. This fixes what a campaign passes to it."""
    folder = shutil.copytree(FIXTURES / "format-2/release", tmp_path / "c")
    fpsim.save(fpsim.process(fpsim.load("sample:camera"), "resize:0.25"), tmp_path / "new.png")
    fpsim.Campaign(folder).add_hosts(tmp_path / "new.png", psnr=35)

    record = json.loads((folder / "campaign.json").read_text())
    key = fpsim.Key(bytes.fromhex((folder / "key").read_text()))
    records = [(folder / f"hosts/{number}/host.json").read_bytes() for number in range(4)]
    hashes = [hashlib.sha256(data).hexdigest() for data in records]
    first = commitment.commitment(key, None, record["code"], record["files"], hashes[:3])
    second = commitment.commitment(key, first, record["code"], record["files"], hashes[3:])
    assert [host["commitment"] for host in record["hosts"]] == [first, first, first, second]


# Stream labels


def generic_label(label):
    """`pattern/3` and `pattern/{number}` both become `pattern/N`."""
    return re.sub(r"/(\d+|\{\w+\})$", "/N", label)


LABELS = {generic_label(f"key/{name}") for name in constants.Subkey}
LABELS |= {generic_label(label) for label in constants.Stream}
INHERITED_LABELS = {"key/code", "codewords", "coordinates", "slots", "signs", "cells/N"}


@pytest.mark.parametrize("label", sorted(LABELS | INHERITED_LABELS))
def test_a_changed_label_is_noticed(root, monkeypatch, label):
    relabel_streams(monkeypatch, lambda own: f"{own}!" if generic_label(own) == label else own)
    assert any(golden_2.differences(name, root) for name in LABEL_CASES)


@pytest.mark.parametrize("label", ["key/host/N", "key/track/N", "pattern/N", "cells/N"])
def test_a_label_that_ignores_its_number_is_noticed(root, monkeypatch, label):
    first = label.replace("N", "0")
    relabel_streams(monkeypatch, lambda own: first if generic_label(own) == label else own)
    assert any(golden_2.differences(name, root) for name in ["equal-tracks", "small-three-blocks"])


def test_the_format_lists_every_stream_that_it_draws(root, monkeypatch):
    drawn = record_labels(monkeypatch)
    for name in [*LABEL_CASES, *SMALL_CASES]:
        assert golden_2.differences(name, root) == []
    assert set(map(generic_label, drawn)) == LABELS | INHERITED_LABELS


# Named constants


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def named_constants():
    """Every module-level constant of the format, with those that it imports by name."""
    return {
        name: value
        for module in MODULES.values()
        for name, value in vars(module).items()
        if (name.isupper() or is_number(value)) and name not in CACHE_SIZES and value is not math.pi
    }


def changed(number):
    """A float 2% larger. An integer larger by 1, or by a thousandth if that is more."""
    if isinstance(number, float):
        return number * 1.02
    return number + max(1, number // 1000)


def changed_constants():
    """Each constant's name with another value, and for a tuple one for each of its elements."""
    for name, value in named_constants().items():
        if not isinstance(value, tuple):
            # A float32 below 1 cannot show less than a whole step.
            yield pytest.param(name, 2 * value if name == "_FINEST" else changed(value), id=name)
            continue
        for index, element in enumerate(value):
            other = (*value[:index], changed(element), *value[index + 1 :])
            if (name, index) != CANCELLED:
                yield pytest.param(name, other, id=f"{name}[{index}]")


def replace_everywhere(monkeypatch, name, old, new):
    """Replaces a global in its own module, and in each of fpsim's that imported it by name."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("fpsim.") and vars(module).get(name) is old:
            monkeypatch.setattr(module, name, new)


def interpreted(kernel):
    """A kernel's Python source as a function, whose integers wrap around as numba's do."""

    @wraps(kernel)
    def call(*arguments):
        typed = [np.int64(value) if type(value) is int else value for value in arguments]
        with np.errstate(over="ignore"):
            return kernel(*typed)

    return call


@pytest.fixture(scope="module")
def imported(root):
    """Loads the modules that fpsim imports lazily, which would else keep a changed constant."""
    for name in SMALL_CASES:
        golden_2.CASES[name](root / name)


@pytest.fixture
def uncompiled(imported, monkeypatch):
    """Runs the kernels in Python, as a mutation needs.

    Compiled kernels keep the numbers that they were compiled with, and check no array bounds.
    """
    for name, kernel in KERNELS.items():
        replace_everywhere(monkeypatch, name, getattr(kernels, name), interpreted(kernel))


def fails(name, root):
    """Whether a case gives other values, or raises an error as it would fail its own test."""
    try:
        return bool(golden_2.differences(name, root))
    except Exception:
        return True


def some_case_fails(root, likeliest=()):
    return any(fails(name, root) for name in dict.fromkeys([*likeliest, *SMALL_CASES]))


def test_the_constants_are_the_frozen_ones():
    assert named_constants() == FROZEN_CONSTANTS


@pytest.mark.parametrize("name, value", list(changed_constants()))
def test_a_changed_constant_is_noticed(root, uncompiled, monkeypatch, name, value):
    replace_everywhere(monkeypatch, name, named_constants()[name], value)
    assert some_case_fails(root, ["small-16-bit", "small-stereo", "small-video"])


# Numbers that are written in functions


@dataclass(frozen=True)
class Mutant:
    """A function of the format, with one of its inline numbers changed."""

    module: ModuleType
    function: str  # its qualified name
    statement: str  # the changed line
    code: CodeType  # of the whole changed module

    @property
    def place(self):
        return f"{self.module.__name__.rpartition('.')[2]}.{self.function}"

    def __str__(self):
        return f"{self.place}: {self.statement}"

    def apply(self, monkeypatch):
        """Swaps the function's code, which reaches subclasses and importers too."""
        function = reduce(getattr, self.function.split("."), self.module)
        if isinstance(function, cached_property):
            function = function.func
        code = self.code
        for name in self.function.split("."):
            code = next(own for own in code.co_consts if getattr(own, "co_name", None) == name)
        monkeypatch.setattr(inspect.unwrap(function), "__code__", code)

    def likeliest_cases(self):
        for prefix, cases in LIKELIEST_CASES.items():
            if self.place.startswith(prefix):
                return cases
        return []


def functions_in(tree):
    """The qualified name and the syntax tree of each function and method of a module."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.ClassDef):
            for name, method in functions_in(node):
                yield f"{node.name}.{name}", method


def mutants_of(module):
    """One mutant for each number in the module's functions."""
    source = inspect.getsource(module)
    lines = source.splitlines()
    tree = ast.parse(source)
    for name, function in functions_in(tree):
        for node in ast.walk(function):
            if not (isinstance(node, ast.Constant) and is_number(node.value)):
                continue
            number = node.value
            node.value = changed(number)
            code = compile(tree, module.__file__, "exec")
            line = lines[node.lineno - 1]
            line = f"{line[: node.col_offset]}{node.value}{line[node.end_col_offset :]}"
            node.value = number
            yield Mutant(module, name, line.partition("#")[0].strip(), code)


MUTANTS = [mutant for module in MODULES.values() for mutant in mutants_of(module)]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "mutant", [mutant for mutant in MUTANTS if str(mutant) not in EQUIVALENT_MUTANTS], ids=str
)
def test_a_changed_inline_number_is_noticed(root, uncompiled, monkeypatch, mutant):
    mutant.apply(monkeypatch)
    assert some_case_fails(root, mutant.likeliest_cases())


def test_no_case_fails_without_a_mutation(root, uncompiled, monkeypatch):
    """The control: uncompiled kernels and swapped code do not fail a case by themselves."""
    for mutant in {mutant.place: mutant for mutant in MUTANTS}.values():
        unchanged = compile(inspect.getsource(mutant.module), mutant.module.__file__, "exec")
        replace(mutant, code=unchanged).apply(monkeypatch)
    assert [name for name in SMALL_CASES if fails(name, root)] == []


def test_each_equivalent_mutant_exists_once():
    listed = [str(mutant) for mutant in MUTANTS if str(mutant) in EQUIVALENT_MUTANTS]
    assert sorted(listed) == sorted(EQUIVALENT_MUTANTS)
