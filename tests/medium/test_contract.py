"""The contract of `fpsim.medium.Medium`, on every medium."""

import ast
import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fpsim
from fpsim import Key
from fpsim.extraction import Extractor
from fpsim.medium import all_media, medium_of, restore_embedding
from fpsim.medium import files as hosts

KEY = Key.from_seed(1)
CODE = fpsim.build_code("keyed", 100, 2, KEY, room=4096)
SAMPLES = {"image": "sample:chelsea", "audio": "sample:loop_garzul", "video": "sample:screener"}


@pytest.fixture(scope="module", params=[medium.name for medium in all_media()])
def host(request):
    media = fpsim.load(SAMPLES[request.param])
    return fpsim.process(media, "trim:-3") if media.tracks else media


@pytest.fixture(scope="module")
def basis(host):
    return fpsim.keyed_basis(host, CODE, KEY, perceptual=True)


def test_blocks_are_the_samples(host):
    assert np.array_equal(np.concatenate(list(host.blocks())), host.samples)
    nudged = host.with_blocks(block + 0.3 * host.step for block in host.blocks())
    assert np.array_equal(nudged.samples, host.samples) and nudged.sampling == host.sampling
    assert host.mono().shape == (*host.shape[:-1], 1) and host.facts()["medium"] == host.medium


def test_its_lossless_file_reads_back_and_no_other_medium_claims_it(host):
    files, file = medium_of(host), io.BytesIO()
    extension = files.lossless_extension(host)
    hosts.check_writable(host, extension)
    files.write(host, file, extension, None)
    for medium in all_media():
        file.seek(0)
        read = medium.read(file, "file", True)
        assert (read is None) == (medium is not medium_of(host))
        assert read is None or np.array_equal(read.samples, host.samples)


def test_a_stored_host_and_layout_make_the_same_copy(host, basis, tmp_path):
    storage, name = medium_of(host), f"a.{medium_of(host).lossless_extension(host)}"
    fpsim.save(host, tmp_path / name)
    record = storage.store(host, tmp_path) | {
        "shape": host.shape,
        "format": host.format,
        "file": name,
    }
    restored = storage.restore(tmp_path, record)
    again = type(basis)(restore_embedding(restored, basis.embedding.describe()), CODE, KEY)
    copies = fpsim.embed(restored, again, CODE[5]), fpsim.embed(host, basis, CODE[5])
    assert np.array_equal(copies[0].samples, copies[1].samples)
    assert len(copies[0].tracks) == len(host.tracks)


def test_a_copy_has_the_usual_quality(host, basis):
    medium, copy = medium_of(host), fpsim.embed(host, basis, CODE[5])
    figures = fpsim.quality(host, medium.comparable(host, copy))
    assert figures[medium.quality_measure] == pytest.approx(
        medium.strength_policy.usual_db, abs=0.3
    )
    assert len(figures) > 1


def test_a_blank_host_is_refused(host):
    medium_of(host).require_detail(host)
    with pytest.raises(fpsim.InputError, match="flat"):
        medium_of(host).require_detail(host.with_samples(host.samples * 0))


def test_one_reader_serves_many_suspects_and_keys(host, basis):
    extractor, other = (
        Extractor(host, basis.embedding),
        type(basis)(basis.embedding, CODE, Key.from_seed(2)),
    )
    for marked_with, read_with, named in (
        (basis, basis, [5]),
        (other, other, [5]),
        (basis, other, []),
    ):
        seen = extractor.observe(fpsim.embed(host, marked_with, CODE[5]), read_with)
        assert fpsim.trace(CODE, seen).users == named


def test_each_of_its_steps_leaves_the_medium_and_a_single_leaker(host, basis):
    copy, extractor = fpsim.embed(host, basis, CODE[5]), Extractor(host, basis.embedding)
    for name in medium_of(host).steps:
        edited = fpsim.process(copy, name, rng=KEY.rng(name))
        assert fpsim.trace(CODE, extractor.observe(edited, basis)).users == [5], name


def test_its_index_tells_it_from_other_hosts(host):
    index, others = (
        medium_of(host),
        {"image": "astronaut", "audio": "loop_tabla", "video": "screener"},
    )
    other = fpsim.load(f"sample:{others[host.medium]}")
    other = fpsim.process(other, "trim:4") if other.tracks else other
    likeness = index.index_query(host)
    assert likeness(index.index_entry(host)) >= 1 > likeness(index.index_entry(other))


def test_previews(host):
    preview, axes = medium_of(host), Figure().subplots()
    kind, data = preview.thumbnail(host)
    assert hosts.decode(io.BytesIO(data), kind).medium == host.medium
    preview.draw(preview.preview_excerpt(host), axes, "black")
    assert axes.has_data() and preview.spectrum(preview.preview_excerpt(host)).magnitudes.ndim == 2


def test_no_shared_module_names_a_medium():
    package = Path(fpsim.__file__).parent
    own = {type(medium).__module__.split(".")[1] for medium in all_media()}
    names = {*SAMPLES, *(type(fpsim.load(sample)).__name__ for sample in SAMPLES.values())}
    found = [
        f"{file}:{node.lineno}"
        for file in package.rglob("*.py")
        if file.relative_to(package).parts[0] not in own
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if (isinstance(node, ast.Constant) and node.value in names)
        or (isinstance(node, ast.Name) and node.id in names)
    ]
    assert found == []
