"""The paper's definitions by brute force, on plain tuples and sets."""

from itertools import combinations

from hypothesis import strategies as st


def desc(words):
    return tuple(frozenset(column) for column in zip(*words, strict=True))


def covered(words, evidence):
    return [j for j, w in enumerate(words) if all(s in d for s, d in zip(w, evidence, strict=True))]


def coalitions(size, t):
    return [list(c) for k in range(1, t + 1) for c in combinations(range(size), k)]


def descendants(words, t):
    return [(c, desc([words[j] for j in c])) for c in coalitions(len(words), t)]


def separable(words, t):
    found = [d for _, d in descendants(words, t)]
    return len(found) == len(set(found))


def frameproof(words, t):
    return all(covered(words, d) == c for c, d in descendants(words, t))


def list_size(words, t):
    return max(len(covered(words, d)) for _, d in descendants(words, t))


@st.composite
def small_codes(draw):
    q, n = draw(st.integers(2, 4)), draw(st.integers(2, 7))
    word = st.tuples(*[st.integers(0, q - 1)] * n)
    return draw(st.lists(word, min_size=4, max_size=9, unique=True)), q
