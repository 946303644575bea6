"""The paper's definitions by brute force, on plain tuples and sets.

`words` is a code's list of codewords, and `t` the size of the largest coalition.
"""

from itertools import combinations

from hypothesis import strategies as st


def desc(words):
    """The descendant code, as the set of symbols that these words have at each position."""
    return tuple(frozenset(column) for column in zip(*words, strict=True))


def covered(words, evidence):
    """The users whose words lie in the descendant code `evidence`."""
    users = []
    for user, word in enumerate(words):
        if all(symbol in symbols for symbol, symbols in zip(word, evidence, strict=True)):
            users.append(user)
    return users


def coalitions(size, t):
    """Every coalition of 1 to t users out of `size`."""
    found = []
    for members in range(1, t + 1):
        found += map(list, combinations(range(size), members))
    return found


def descendants(words, t):
    """Each coalition, with its descendant code."""
    pairs = []
    for coalition in coalitions(len(words), t):
        own_words = [words[user] for user in coalition]
        pairs.append((coalition, desc(own_words)))
    return pairs


def separable(words, t):
    """Whether no two coalitions have the same descendant code."""
    found = [evidence for _, evidence in descendants(words, t)]
    return len(found) == len(set(found))


def frameproof(words, t):
    """Whether no coalition's descendant code covers another user."""
    pairs = descendants(words, t)
    return all(covered(words, evidence) == coalition for coalition, evidence in pairs)


def list_size(words, t):
    """The most users that one coalition's descendant code covers."""
    return max(len(covered(words, evidence)) for _, evidence in descendants(words, t))


@st.composite
def small_codes(draw):
    """A Hypothesis strategy for 4 to 9 distinct words, and the size of their alphabet."""
    q = draw(st.integers(2, 4))
    length = draw(st.integers(2, 7))
    symbol = st.integers(0, q - 1)
    word = st.tuples(*[symbol] * length)
    words = draw(st.lists(word, min_size=4, max_size=9, unique=True))
    return words, q
