"""The tables of a config, with their keys, types and defaults.

A point's values are hashed to seed its trials and to name it in the journal. So adding a key to a
point's tables, renaming one or changing a default changes the results of existing configs.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from fpsim.attacks.collusions import WEIGHT_FLOOR
from fpsim.embedding.watermarks import BUILT_IN_KINDS
from fpsim.tracing import Settings

SIGNAL_HOST = "signal"  # the host that has no media, and stands for the linear model alone
MAX_HOST_SAMPLES = 2**40
MAX_COALITION = 10_000
_MAX_STAGES = 20  # chosen; a list stops shrinking long before

_PositiveInt = Annotated[int, Field(ge=1)]
_Inches = Annotated[float, Field(ge=2, le=40)]


class ConfigTable(BaseModel):
    """A TOML table that refuses unknown keys, values of the wrong type, infinities and NaN."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class HostConfig(ConfigTable):
    """The [host] table: the work that is marked.

    Attributes:
        files: One file, `sample:NAME` or `signal`. A config's list gives a point for each.
        mono: Whether to make the host grey, or mix it down to one channel.
        prepare: A chain of steps that is applied to the host before it is marked.
        samples: The number of samples that the `signal` host stands for.
    """

    files: str
    mono: bool = False
    prepare: str = "none"
    samples: Annotated[int, Field(ge=1024, le=MAX_HOST_SAMPLES)] = 512 * 512


class CodeConfig(ConfigTable):
    """The [code] table. Other keys are parameters of the construction, which checks them.

    Attributes:
        kind: The construction's name.
        users: The number of users, M.
        colluders: The design size, t.
        redraw: Whether each trial draws a new code. By default only a keyed code is redrawn.
    """

    model_config = ConfigDict(extra="allow")
    kind: str = "auto"
    users: _PositiveInt = 1000
    colluders: _PositiveInt = 5
    redraw: bool | None = None


class EmbeddingConfig(ConfigTable):
    """The [embedding] table: the watermark. A value of None leaves the choice to the medium.

    Attributes:
        kind: fpsim's own watermark by its mask, `calibrated`, `variants`, or a registered one.
            Other keys are the parameters of a registered one, or `segment` for `variants`.
        psnr: The quality of pictures and video frames, in dB.
        snr: The quality of sound, in dB.
        modulation: How symbols become coefficients. `auto` is the code's usual one.
        basis: The fast transform that campaigns use, or the textbook's dense Gaussian vectors.
        pilot_share: The pilot's share of the watermark's energy.
    """

    model_config = ConfigDict(extra="allow")
    kind: str = "plain"
    psnr: float | None = None
    snr: float | None = None
    modulation: Literal["auto", "ook", "antipodal", "gaussian"] = "auto"
    basis: Literal["structured", "dense"] = "structured"
    pilot_share: Annotated[float, Field(ge=0, lt=1)] | None = None

    @property
    def is_registered(self) -> bool:
        """Whether the watermark is a plugin's, and not fpsim's own."""
        return self.kind not in BUILT_IN_KINDS

    @property
    def is_calibrated(self) -> bool:
        """Whether its strength is the one that `init` would choose."""
        return self.kind in ("calibrated", "variants")

    @property
    def parameters(self) -> dict[str, Any]:
        """Every key but `kind` that is not at its default."""
        return self.model_dump(exclude={"kind"}, exclude_defaults=True)


class AttackConfig(ConfigTable):
    """The [attack] table. In a loaded config, `coalition` and `collusion` are never None.

    Attributes:
        coalition: The number of colluders. With 0, the unmarked host is leaked.
        members: How the colluders are drawn from the users.
        before: A chain of steps that each colluder applies to their own copy.
        collusion: How the copies are combined.
        weights: Each colluder's weight in a `linear` collusion. They are random by default.
        strategy: The probability of a 1 in the forgery, for each count of ones in the coalition.
        floor: The least weight that is drawn at random.
        then: A chain of steps that is applied to the forgery.
    """

    coalition: Annotated[int, Field(ge=0, le=MAX_COALITION)] | None = None
    members: Literal["random", "consecutive", "first"] = "random"
    before: str = "none"
    collusion: str | None = None
    weights: list[float] | None = None
    strategy: list[float] | None = None
    floor: float = WEIGHT_FLOOR
    then: str = "none"

    @property
    def steps(self) -> str:
        """The chains `before` and `then`, joined as one."""
        return self.then if self.before == "none" else f"{self.before},{self.then}"


class TracerConfig(ConfigTable):
    """The [tracer] table. Other keys are parameters of the tracer, which checks them.

    Attributes:
        kind: The tracer's name.
        false_accusation: The bound on the probability of naming any innocent user.
        thresholds: The low and high thresholds for the evidence vector. By default they are
            measured.
        work_limit: The number of codewords that a search over subsets may examine.
    """

    model_config = ConfigDict(extra="allow")
    kind: str = "auto"
    false_accusation: float = Settings.false_accusation
    thresholds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    work_limit: _PositiveInt = Settings.work_limit


class Stage2Config(ConfigTable):
    """The [stage2] table, which turns on tracing in stages. Other keys are the code's parameters.

    Attributes:
        host: The host of every stage after the first. By default it is the first one again.
        kind: The construction of the last code.
        stages: The number of stages, or None for two. All but the last use the [code] table.
    """

    model_config = ConfigDict(extra="allow")
    host: str | None = None
    kind: str = "scld"
    stages: Annotated[int, Field(ge=2, le=_MAX_STAGES)] | None = None


class DynamicConfig(ConfigTable):
    """The [dynamic] table, for tracing in rounds. Other keys are the scheme's parameters.

    Attributes:
        scheme: The scheme's name.
        delay: The number of further rounds that are sent before a round's rebroadcast is seen.
        max_rounds: The rounds after which a trial is given up.
    """

    model_config = ConfigDict(extra="allow")
    scheme: str = "tardos"
    delay: Annotated[int, Field(ge=0)] = 0
    max_rounds: _PositiveInt = 10**6


class GridPoint(ConfigTable):
    """One value for every key. Each point gets its own trials, and its own row of results."""

    seed: int = 1
    trials: _PositiveInt = 100
    scheme: str = ""  # the name of the [[scheme]] that the point comes from
    host: HostConfig
    code: CodeConfig = CodeConfig()
    embedding: EmbeddingConfig = EmbeddingConfig()
    attack: AttackConfig = AttackConfig()
    tracer: TracerConfig = TracerConfig()
    stage2: Stage2Config | None = None
    dynamic: DynamicConfig | None = None

    @property
    def coalition_size(self) -> int:
        return self.attack.coalition or 0

    def seeding_values(self, left_out: set[str]) -> dict[str, Any]:
        """The values that are hashed. A key that release 1.2 lacked counts only if it is set."""
        values = self.model_dump(exclude=left_out)
        if self.dynamic is None:
            del values["dynamic"]
        if self.stage2 and self.stage2.stages is None:
            del values["stage2"]["stages"]
        return values

    def with_code(self, **values: object) -> "GridPoint":
        """A copy in which those keys of the [code] table are replaced."""
        code = CodeConfig.model_validate(self.code.model_dump() | values)
        return self.model_copy(update={"code": code})

    def with_attack(self, **values: object) -> "GridPoint":
        """A copy in which those keys of the [attack] table are replaced."""
        attack = self.attack.model_copy(update=values)
        return self.model_copy(update={"attack": attack})


class StopConfig(ConfigTable):
    """The [stop] table: the rules by which a run leaves trials out.

    Attributes:
        errors: A point ends once it has seen this many errors.
        width: A point ends once the confidence interval of its error rate is this narrow.
        metric: What counts as an error: a trial that is not exact, one that caught nobody, or a
            false accusation.
        bisect: The share of trials that must succeed. Only the points are run that a binary search
            needs, to find the hardest one that reaches it.
        search: What that search varies: the coalition's size, or the code's length.
    """

    errors: _PositiveInt | None = None
    width: Annotated[float, Field(gt=0, lt=1)] | None = None
    metric: Literal["exact", "caught_one", "false_accusation"] = "exact"
    bisect: Annotated[float, Field(gt=0, le=1)] | None = None
    search: Literal["coalition", "length"] = "coalition"

    @property
    def success_metric(self) -> str:
        """The column that counts a search's successes."""
        return "caught_one" if self.metric == "caught_one" else "exact"


class PlotConfig(ConfigTable):
    """The [plot] table. `fpsim.figure` describes its keys, apart from these two.

    Attributes:
        fit: Whether to add each line's growth exponent to its name.
        bounds: Whether to add published lengths to a plot of the length: the paper's to `n`, and
            the asymptotes to `shortest`. By default only `shortest` has them, where they apply.
    """

    x: str | None = None
    lines: str | None = None
    panels: str | None = None
    metric: str | None = None
    log: Literal["", "x", "y", "xy"] = ""
    fit: bool = False
    bounds: bool | None = None
    kind: Literal["accuracy", "scores", "roc", "heatmap"] = "accuracy"
    pool: str | None = None
    limit: bool = False
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: dict[str, str] = {}
    where: dict[str, Any] = {}
    reference: str | None = None
    size: Annotated[list[_Inches], Field(min_length=2, max_length=2)] | None = None


class RunOptions(ConfigTable):
    """The keys that apply to the whole run, and so span no grid.

    Attributes:
        commands: Outside programs as steps, by name. Each is a list of words.
        command_seconds: The time limit of one call of such a program.
        filled_in: The keys of [embedding] that resolved.toml wrote out. While they hold their
            defaults they count as left out, so that the trials stay those of the first config.
    """

    title: str = ""
    plugins: list[str] = []
    commands: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    command_seconds: Annotated[float, Field(gt=0, le=10**6)] = 300
    filled_in: list[Literal["psnr", "snr", "pilot_share"]] = []
    stop: StopConfig = StopConfig()
    plot: PlotConfig = PlotConfig()
