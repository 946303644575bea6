"""The contract of `fpsim.medium.Medium`, on every medium."""

import ast
import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fpsim
from fpsim import Key
from fpsim.embedding import Basis
from fpsim.extraction import Extractor
from fpsim.medium import all_media, files, medium_of, restore_embedding

KEY = Key.from_seed(1)
CODE = fpsim.build_code("keyed", 100, 2, KEY, room=4096)
LEAKER = 5

# For each medium: a sample, and the chain that makes a host of it.
HOSTS = {
    "image": ("chelsea", "none"),
    "audio": ("loop_garzul", "none"),
    "video": ("screener", "trim:-3"),
}
OTHER_HOSTS = {
    "image": ("astronaut", "none"),
    "audio": ("loop_tabla", "none"),
    "video": ("screener", "trim:4"),
}


def load(sample, chain):
    return fpsim.process(fpsim.load(f"sample:{sample}"), chain)


@pytest.fixture(scope="module", params=all_media(), ids=lambda medium: medium.name)
def medium(request):
    return request.param


@pytest.fixture(scope="module")
def host(medium):
    return load(*HOSTS[medium.name])


@pytest.fixture(scope="module")
def basis(host):
    return fpsim.keyed_basis(host, CODE, KEY, perceptual=True)


@pytest.fixture(scope="module")
def copy(host, basis):
    return fpsim.embed(host, basis, CODE[LEAKER])


@pytest.fixture(scope="module")
def extractor(host, basis):
    return Extractor(host, basis.embedding)


def test_blocks_are_the_samples(medium, host):
    assert medium_of(host) is medium
    assert np.array_equal(np.concatenate(list(host.blocks())), host.samples)
    rounded_back = host.with_blocks(block + 0.3 * host.step for block in host.blocks())
    assert np.array_equal(rounded_back.samples, host.samples)
    assert rounded_back.sampling == host.sampling
    assert host.mono().shape == (*host.shape[:-1], 1)
    assert host.facts()["medium"] == host.medium


def test_its_lossless_file_reads_back_and_no_other_medium_claims_it(medium, host):
    extension = medium.lossless_extension(host)
    files.check_writable(host, extension)
    file = io.BytesIO()
    medium.write(host, file, extension, None)
    for reader in all_media():
        file.seek(0)
        decoded = reader.read(file, "file", True)
        if reader is medium:
            assert np.array_equal(decoded.samples, host.samples)
        else:
            assert decoded is None


def test_a_stored_host_and_layout_make_the_same_copy(medium, host, basis, copy, tmp_path):
    name = f"a.{medium.lossless_extension(host)}"
    fpsim.save(host, tmp_path / name)
    record = medium.store(host, tmp_path)
    record |= {"shape": host.shape, "format": host.format, "file": name}

    restored = medium.restore(tmp_path, record)
    embedding = restore_embedding(restored, basis.embedding.describe())
    same_copy = fpsim.embed(restored, Basis(embedding, CODE, KEY), CODE[LEAKER])
    assert np.array_equal(same_copy.samples, copy.samples)
    assert len(same_copy.tracks) == len(host.tracks)


def test_a_copy_has_the_usual_quality(medium, host, copy):
    figures = fpsim.quality(host, medium.comparable(host, copy))
    usual_db = medium.strength_policy.usual_db
    assert figures[medium.quality_measure] == pytest.approx(usual_db, abs=0.3)
    assert len(figures) > 1


def test_a_blank_host_is_refused(medium, host):
    medium.require_detail(host)
    with pytest.raises(fpsim.InputError, match="flat"):
        medium.require_detail(host.with_samples(host.samples * 0))


def test_one_detector_serves_many_suspects_and_keys(host, basis, copy, extractor):
    other_basis = Basis(basis.embedding, CODE, Key.from_seed(2))
    other_copy = fpsim.embed(host, other_basis, CODE[LEAKER])
    assert fpsim.trace(CODE, extractor.observe(copy, basis)).users == [LEAKER]
    assert fpsim.trace(CODE, extractor.observe(other_copy, other_basis)).users == [LEAKER]
    assert fpsim.trace(CODE, extractor.observe(copy, other_basis)).users == []


def test_a_single_leaker_is_traced_after_each_of_its_steps(medium, basis, copy, extractor):
    for step in medium.steps:
        leak = fpsim.process(copy, step, rng=KEY.rng(step))
        assert fpsim.trace(CODE, extractor.observe(leak, basis)).users == [LEAKER], step


def test_its_index_tells_it_from_other_hosts(medium, host):
    other = load(*OTHER_HOSTS[medium.name])
    similarity = medium.index_query(host)
    assert similarity(medium.index_entry(host)) >= 1
    assert similarity(medium.index_entry(other)) < 1


def test_previews(medium, host):
    mime_type, data = medium.thumbnail(host)
    assert files.decode(io.BytesIO(data), mime_type).medium == host.medium

    excerpt = medium.preview_excerpt(host)
    axes = Figure().subplots()
    medium.draw(excerpt, axes, "black")
    assert axes.has_data()
    assert medium.spectrum(excerpt).magnitudes.ndim == 2


def lines_that_name(names, source):
    """The numbers of the lines in which one of the names is a string or an identifier."""
    for node in ast.walk(ast.parse(source)):
        is_string = isinstance(node, ast.Constant) and node.value in names
        is_identifier = isinstance(node, ast.Name) and node.id in names
        if is_string or is_identifier:
            yield node.lineno


def test_no_shared_module_names_a_medium():
    package = Path(fpsim.__file__).parent
    media_folders = {type(medium).__module__.split(".")[1] for medium in all_media()}
    classes = {type(fpsim.load(f"sample:{sample}")).__name__ for sample, _ in HOSTS.values()}
    names = classes | set(HOSTS)
    places = []
    for file in package.rglob("*.py"):
        if file.relative_to(package).parts[0] not in media_folders:
            lines = lines_that_name(names, file.read_text("utf-8"))
            places += [f"{file}:{line}" for line in lines]
    assert places == []
