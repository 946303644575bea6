"""Whatever is done to a campaign and its copies, a trace names the right person or nobody.

The model knows people as integers, and each copy of the campaign as what it calls them.
"""

import copy
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import fpsim
from fpsim.pictures import Image

FIRST_PEOPLE = 2
PICKS = st.integers(0, 11)  # each is taken modulo the number of things to choose from


def pick(items, index):
    items = list(items)
    return items[index % len(items)]


def enrolled_name(person):
    return f"Person {person}"


def save_scene(number, path):
    """A picture that resembles no other number's."""
    coarse = np.random.default_rng(number).uniform(30, 225, (16, 16))
    scene = cv2.resize(coarse, (96, 96), interpolation=cv2.INTER_CUBIC).clip(10, 245)
    fpsim.save(Image(scene.astype(np.uint8)), path)


def build_first_campaign():
    save_scene(0, "0.png")
    names = [enrolled_name(person) for person in range(FIRST_PEOPLE)]
    Path("people.csv").write_text("\n".join(["name", *names]))
    fpsim.Campaign.create("c", "0.png", recipients="people.csv", colluders=1, psnr=40, seed=1)


@dataclass
class CampaignCopy:
    """What one folder should know. `hosts` has the scene of each active host, by its name."""

    folder: Path
    names: dict = field(default_factory=lambda: {p: enrolled_name(p) for p in range(FIRST_PEOPLE)})
    retired: set = field(default_factory=set)
    hosts: dict = field(default_factory=lambda: {"0.png": 0})
    scenes: set = field(default_factory=lambda: {0})

    def open(self):
        return fpsim.Campaign(self.folder)


@dataclass
class IssuedCopy:
    person: int
    scene: int
    data: bytes


class Distribution(RuleBasedStateMachine):
    def __init__(self, first_campaign, outcomes):
        super().__init__()
        self.root = Path(tempfile.mkdtemp(dir="."))
        self.copies = [CampaignCopy(shutil.copytree(first_campaign, self.root / "0"))]
        self.issued = []
        self.people = FIRST_PEOPLE
        self.last_number = 0  # of a scene or a new name
        self.outcomes = outcomes

    def new_number(self):
        self.last_number += 1
        return self.last_number

    @initialize()
    def make_a_backup(self):
        self.copy_campaign(0)

    @precondition(lambda self: len(self.copies) < 3)
    @rule(source=PICKS)
    def copy_campaign(self, source):
        model = copy.deepcopy(pick(self.copies, source))
        model.folder = shutil.copytree(model.folder, self.root / str(len(self.copies)))
        self.copies.append(model)

    @rule(source=PICKS, victim=PICKS)
    def restore(self, source, victim):
        backup = pick(self.copies, source)
        lost = pick([each for each in self.copies if each is not backup], victim)
        shutil.rmtree(lost.folder)
        restored = copy.deepcopy(backup)
        restored.folder = shutil.copytree(backup.folder, lost.folder)
        self.copies[self.copies.index(lost)] = restored

    @rule(where=PICKS, host=PICKS)
    def add_and_serve_a_new_person(self, where, host):
        model = pick(self.copies, where)
        self.enrol(model, self.people)
        self.people += 1
        self.issue_to(model, self.people - 1, host)

    @rule(where=PICKS, who=PICKS)
    def enrol_again(self, where, who):
        """A name that this copy has ever had for anyone is refused."""
        model = pick(self.copies, where)
        person = who % self.people
        if person in model.names:
            with pytest.raises(fpsim.InputError):
                model.open().add(enrolled_name(person))
        else:
            self.enrol(model, person)

    def enrol(self, model, person):
        model.open().add(enrolled_name(person))
        model.names[person] = enrolled_name(person)

    @rule(where=PICKS, who=PICKS)
    def rename(self, where, who):
        model = pick(self.copies, where)
        person = pick(model.names, who)
        new_name = f"Name {self.new_number()}"
        model.open().rename(model.names[person], new_name)
        model.names[person] = new_name

    @rule(where=PICKS, who=PICKS)
    def retire_or_reinstate(self, where, who):
        model = pick(self.copies, where)
        person = pick(model.names, who)
        campaign = model.open()
        change = campaign.reinstate if person in model.retired else campaign.retire
        change(model.names[person])
        model.retired ^= {person}

    @rule(where=PICKS, which=PICKS, replaces=st.booleans())
    def add_or_replace_host(self, where, which, replaces):
        model = pick(self.copies, where)
        scene = self.new_number()
        path = self.root / f"{scene}.png"
        save_scene(scene, path)
        if replaces:
            name = pick(model.hosts, which)
            model.open().replace_host(name, path)
        else:
            name = path.name
            model.open().add_hosts(path)
        model.hosts[name] = scene
        model.scenes.add(scene)

    @precondition(lambda self: any(len(model.hosts) > 1 for model in self.copies))
    @rule(where=PICKS, which=PICKS)
    def retire_host(self, where, which):
        model = pick([model for model in self.copies if len(model.hosts) > 1], where)
        name = pick(model.hosts, which)
        model.open().retire_hosts(name)
        del model.hosts[name]

    @rule(where=PICKS, who=PICKS, host=PICKS)
    def issue(self, where, who, host):
        model = pick(self.copies, where)
        self.issue_to(model, pick(model.names, who), host)

    def issue_to(self, model, person, host):
        name = pick(model.hosts, host)
        if person in model.retired:
            with pytest.raises(fpsim.InputError, match="retired"):
                model.open().issue(model.names[person], name)
        else:
            data = model.open().issue(model.names[person], name)
            self.issued.append(IssuedCopy(person, model.hosts[name], data))

    @precondition(lambda self: self.issued)
    @rule(where=PICKS, which=PICKS)
    def trace(self, where, which):
        self.assert_right_name(pick(self.copies, where), pick(self.issued, which))

    def assert_right_name(self, model, leak):
        names = [accused.name for accused in model.open().trace(leak.data).accused]
        if leak.person not in model.names:
            assert names == []
            self.outcomes.append("unknown person")
        elif leak.scene in model.scenes:
            assert names == [model.names[leak.person]]
            self.outcomes.append("traced")
        else:
            assert names in ([], [model.names[leak.person]])

    def teardown(self):
        for model in self.copies:
            for leak in self.issued[-3:]:
                self.assert_right_name(model, leak)
            assert fpsim.check_campaign(model.folder)["problems"] == []


@pytest.mark.slow
def test_no_sequence_of_changes_gives_a_wrong_name(cli, prepared):
    first_campaign = prepared.get(build_first_campaign) / "c"
    outcomes = []
    run_state_machine_as_test(
        lambda: Distribution(first_campaign, outcomes),
        settings=settings(max_examples=25, stateful_step_count=20),
    )
    assert outcomes.count("traced") > 30
    assert outcomes.count("unknown person") > 10
