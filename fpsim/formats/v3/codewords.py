"""The words of recipients who are added after `init`, each a keyed function of a name.

docs/guarantees.md, "One word, one person", says why.
"""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fpsim.codes.base import Candidates, Code, symbol_type
from fpsim.codes.constructions.concatenation import Concatenated
from fpsim.codes.scores.tables import Boundaries, UserFilter
from fpsim.formats.v3.constants import Stream
from fpsim.keys import Key

_DRAW_TYPE = np.dtype("<u4")
_DRAW_VALUES = 2**32
_MAX_KEPT_SYMBOLS = 2**28  # a chosen limit on memory; more named words are derived at each use


def bind_names(code: Code, key: Key, first_user: int, names: Sequence[str]) -> Code:
    """The keyed code in which the users from `first_user` on hold the words of these names."""
    if not names:
        return code
    if isinstance(code, Concatenated):  # only its outer symbols are drawn independently
        concatenated = copy.copy(code)
        concatenated.outer = bind_names(code.outer, key, first_user, names)
        return concatenated
    return NamedCode(code, key, first_user, names)


class NamedCode(Code):
    """A keyed code in which a run of users hold words that are drawn from their names.

    The words follow the code's own law, so every test of an innocent's word holds for them too.

    Args:
        numbered: The code that gives all other users their words.
        key: The code's key.
        first_user: The number of the user who has the first name.
        names: The names that those users were enrolled under.
        skipped_positions: If `numbered` is only the end of a longer code, the positions before it.
    """

    keyed = True

    # The words. Stored campaigns depend on them.

    def __init__(
        self,
        numbered: Code,
        key: Key,
        first_user: int,
        names: Sequence[str],
        skipped_positions: int = 0,
    ) -> None:
        super().__init__(numbered.n, numbered.size, numbered.q)
        self.kind = numbered.kind
        self.colluders = numbered.colluders
        self.guarantee = numbered.guarantee
        self.modulation = numbered.modulation
        self.reason = numbered.reason
        self._numbered = numbered
        self._key = key
        self._first_user = first_user
        self._names = names
        self._skipped_positions = skipped_positions
        self._scored_part: NamedCode | None = None

    def law(self) -> np.ndarray:
        return self._numbered.law()

    def words(self, users: np.ndarray) -> np.ndarray:
        is_named = self._is_named(users)
        words = np.empty((len(users), self.n), symbol_type(self.q))
        if not is_named.all():
            words[~is_named] = self._numbered.words(users[~is_named])
        if is_named.any():
            words[is_named] = self._named_words(users[is_named] - self._first_user)
        return words

    def _is_named(self, users: np.ndarray) -> np.ndarray:
        return (self._first_user <= users) & (users < self._first_user + len(self._names))

    def _word_of(self, name: str) -> np.ndarray:
        """Turns each draw into a symbol, by inverting its position's distribution."""
        draw_count = self._skipped_positions + self.n
        stream = self._key.stream(Stream.NAME.format(name=name), draw_count * _DRAW_TYPE.itemsize)
        draws = np.frombuffer(stream, _DRAW_TYPE)[self._skipped_positions :]
        positions = np.arange(self.n)
        entries = np.searchsorted(self._upper_edges, draws + _DRAW_VALUES * positions, "right")
        return entries - self.q * positions

    @cached_property
    def _upper_edges(self) -> np.ndarray:
        """The n x q cumulative law in draws, flattened.

        Each position is shifted to a range of its own, so that one search serves them all.
        """
        edges = np.rint(np.cumsum(self.law(), axis=1) * _DRAW_VALUES).astype(np.int64)
        edges = np.minimum(edges, _DRAW_VALUES)
        edges[:, -1] = _DRAW_VALUES  # a plugin's probabilities may not add up exactly
        return (edges + _DRAW_VALUES * np.arange(self.n)[:, None]).ravel()

    # Decoding aids.

    def _named_words(self, indices: np.ndarray) -> np.ndarray:
        """The words of the names with these indices. A trace reads them all, in every round."""
        if len(indices) > 1 and len(self._names) * self.n <= _MAX_KEPT_SYMBOLS:
            return self._all_named_words[indices]
        return np.array([self._word_of(self._names[index]) for index in indices])

    @cached_property
    def _all_named_words(self) -> np.ndarray:
        words = np.empty((len(self._names), self.n), symbol_type(self.q))
        for index, name in enumerate(self._names):
            words[index] = self._word_of(name)
        return words

    @property
    def _named_users(self) -> np.ndarray:
        return self._first_user + np.arange(len(self._names))

    def candidates(self, table: np.ndarray) -> Candidates:
        """Those whom the numbered code proposes, and every named user, who is in no group."""
        proposed = self._numbered.candidates(table)
        if proposed.code is self._numbered:
            return Candidates(self, table)
        if self._scored_part is None:  # the tag of a located code, which ends each word
            skipped = self.n - proposed.code.n
            self._scored_part = NamedCode(
                proposed.code, self._key, self._first_user, self._names, skipped
            )

        def users(quick: bool) -> np.ndarray | None:
            numbered_users = proposed.users(quick)
            if numbered_users is None:
                return None
            return np.union1d(numbered_users, self._named_users)

        return Candidates(self._scored_part, proposed.table, users, proposed.signal_share)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        numbered_users = self._numbered.covered(evidence)
        named_users = self.scan(evidence, self._named_users)
        return np.union1d(numbered_users[~self._is_named(numbered_users)], named_users)

    def _user_filter(self, table: np.ndarray, boundaries: Boundaries) -> UserFilter:
        """Keeps the numbered code's own fast filter for the users who have no name."""
        numbered_filter = self._numbered._user_filter(table, boundaries)
        named_filter = super()._user_filter(table, boundaries)

        def user_filter(users: np.ndarray) -> np.ndarray:
            is_named = self._is_named(users)
            if not is_named.any():
                return numbered_filter(users)
            return np.r_[numbered_filter(users[~is_named]), named_filter(users[is_named])]

        return user_filter
