"""Sections 1 and 2 of docs/campaigns.md, from that page alone: streams and codewords.

A key is 32 bytes. A code's `law` gives, for each position, the chance of each symbol.
Single letters are the page's own.
"""

import hashlib
import json
from functools import cache
from math import asin, ceil, log, pi, sin, sqrt

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

# 1. Streams


def stream(key, label, size):
    return hashlib.shake_256(b"fpsim/1\0" + key + label.encode()).digest(size)


def subkey(key, name):
    return stream(key, f"key/{name}", 32)


def integers(data, bits):
    """Cuts bytes into unsigned little-endian integers."""
    return np.frombuffer(data, f"<u{bits // 8}").tolist()


def signs(key, label, count):
    data = np.frombuffer(stream(key, label, count // 8 + 1), np.uint8)
    index = np.arange(count)
    bits = data[index // 8] >> (7 - index % 8) & 1
    return np.where(bits, -1, 1)


def permutation(key, label, m):
    drawn = np.array(integers(stream(key, label, 8 * m), 64), np.uint64)
    values = drawn >> np.uint64(m.bit_length())
    return np.argsort(values, kind="stable")


# 2. Codewords: keyed codes


def draws(key, user, count, bits):
    """A user's first `count` random integers of that many bits."""
    cipher = Cipher(algorithms.AES(stream(key, "codewords", 32)), modes.ECB()).encryptor()
    data = b""
    for block in range(count // 8 + 1):
        data += cipher.update(user.to_bytes(8, "little") + block.to_bytes(8, "little"))
    return integers(data, bits)[:count]


def keyed(key, user, q, count):
    bits = 8 if 256 % q == 0 else 16
    word = [draw * q // 2**bits for draw in draws(key, user, count, bits)]
    chances = np.bincount(np.arange(2**bits) * q // 2**bits) / 2**bits
    return word, [chances] * count


def keyed_with_locator(key, user, q, positions, locator, group):
    head, head_law = keyed(subkey(key, "locator"), user // group, q, locator)
    tail, tail_law = keyed(subkey(key, "tag"), user, q, positions - locator)
    return head + tail, head_law + tail_law


def tardos(key, user, length, cutoff):
    a = asin(sqrt(cutoff))
    bias_draws = integers(stream(key, "biases", 4 * length), 32)
    word = []
    law = []
    for bias_draw, draw in zip(bias_draws, draws(key, user, length, 16), strict=True):
        u = (bias_draw + 0.5) / 2**32
        limit = round(2**16 * sin(a + u * (pi / 2 - 2 * a)) ** 2)
        word.append(int(draw < limit))
        law.append(np.array([1 - limit / 2**16, limit / 2**16]))
    return word, law


# 2. Codewords: algebraic codes


def digits(number, base, count):
    return [number // base**place % base for place in range(count)]


def divisors(number):
    candidates = np.arange(1, number + 1)
    return candidates[number % candidates == 0].tolist()


class Field:
    """GF(p^e) by schoolbook arithmetic. The package galois takes 15 s to compile for this."""

    def __init__(self, order):
        self._order = order
        self._p = divisors(order)[1]
        self._e = round(log(order, self._p))
        for lower_terms in range(1, order):  # of a monic modulus, the smallest first
            self._modulus = np.append(self._coefficients(lower_terms), 1)
            if self._e == 1 or self._modulus_is_primitive():
                break

    def add(self, a, b):
        return self._element(self._coefficients(a) + self._coefficients(b))

    def multiply(self, a, b):
        e = self._e
        product = np.convolve(self._coefficients(a), self._coefficients(b))
        for degree in reversed(range(e, len(product))):
            product[degree - e : degree + 1] -= product[degree] % self._p * self._modulus
        return self._element(product[:e])

    def power(self, a, exponent):
        if exponent == 0:
            return 1
        half = self.power(a, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, a) if exponent % 2 else square

    def _modulus_is_primitive(self):
        """Whether the powers of x return to 1 only after all p^e - 1 elements."""
        x = self._p
        *shorter_periods, period = divisors(self._order - 1)
        if self.power(x, period) != 1:
            return False
        return all(self.power(x, shorter) != 1 for shorter in shorter_periods)

    def _coefficients(self, element):
        return np.array(digits(element, self._p, self._e))

    def _element(self, coefficients):
        return int(coefficients % self._p @ self._p ** np.arange(self._e))


@cache
def field(order):
    return Field(order)


def evaluate(order, coefficients, x):
    """The value at x of a polynomial over GF(order), whose coefficients run from the lowest."""
    gf = field(order)
    total = 0
    for coefficient in reversed(coefficients):
        total = gf.add(gf.multiply(total, x), coefficient)
    return total


@cache
def affine_lines(r):
    """The lines of the affine plane of order r, each as a list of its points."""
    lines = []
    for c in range(r):
        lines.append([c * r + y for y in range(r)])
    for s in range(r):
        for c in range(r):
            lines.append([x * r + evaluate(r, [c, s], x) for x in range(r)])
    return lines


def plane_words(r, truncated):
    """All the pairs (line, point) of the projective plane of order r, and the number of points."""
    lines = [[*line, r * r + i // r] for i, line in enumerate(affine_lines(r))]
    points = r * r + r
    if not truncated:
        points += 1
        lines.append(list(range(r * r, points)))
    words = []
    for i, line in enumerate(lines):
        words += [[i, point] for point in line if point < points]
    return words, points


def and_acc_words(r):
    words = []
    for line in affine_lines(r):
        words.append([int(point not in line) for point in range(r * r)])
    return words


def fp2_word(user, l, m):
    own_digits = digits((user + m ** (l - 1)) % m**l, m, l)
    half = l // 2
    if user < m**l - m ** (l - 1):
        g = own_digits[:half]
        f = own_digits[half:]
        first = m * m
    else:
        f = own_digits[: half - 1]
        g = own_digits[half - 1 :]
        first = m * evaluate(m, g, 0) + evaluate(m, g, 1)
    rest = [m * evaluate(m, f, x) + evaluate(m, g, x) for x in range(2, l + 1)]
    return [first, *rest]


def reed_solomon_word(user, q, l, t):
    f = digits(user, q, ceil(l / t))
    return [evaluate(q, f, x) for x in range(l)]


def cubic_word(user, l):
    cube = field(2**l).power(user, 3)
    return digits(user, 2, l) + digits(cube, 2, l)


def from_table(words, q, user, capacity):
    """A user's word, with the law of the words below `capacity`."""
    columns = np.array(words[:capacity]).T
    return words[user], [np.bincount(column, minlength=q) / len(column) for column in columns]


def with_uniform_law(word, q):
    return word, [np.full(q, 1 / q)] * len(word)


def parse(text):
    """The kind and the parameters in `KIND:name=value,...`."""
    kind, settings = text.split(":")
    parameters = {}
    for setting in settings.split(","):
        name, value = setting.split("=")
        parameters[name] = json.loads(value)
    return kind, parameters


def concatenated(outer, inner, key, user, capacity, t):
    """`outer` and `inner` are each a kind and its parameters."""
    outer_word, outer_law = codeword(*outer, key, user, capacity, t)
    outer_kind, outer_parameters = outer
    if "plane" in outer_kind or outer_kind in ("fp2", "cubic"):
        t = 2
    elif outer_kind == "and-acc":
        t = outer_parameters["order"] - 1

    symbols = len(outer_law[0])
    inner_words = []
    for symbol in range(symbols):
        inner_word, inner_law = codeword(*inner, subkey(key, "inner"), symbol, symbols, t)
        inner_words.append(inner_word)
    spelling = np.array(inner_words)
    q = len(inner_law[0])

    law = []
    for chances in outer_law:
        law += [np.bincount(column, chances, q) for column in spelling.T]
    return spelling[outer_word].ravel().tolist(), law


def codeword(kind, parameters, key, user, capacity, t):
    """A user's word, and the code's law."""
    match kind:
        case "keyed" if parameters["locator"]:
            return keyed_with_locator(key, user, **parameters)
        case "keyed":
            return keyed(key, user, parameters["q"], parameters["positions"])
        case "gaussian":
            return keyed(key, user, 32, parameters["length"])
        case "tardos":
            return tardos(key, user, parameters["length"], parameters["cutoff"])
        case "orthogonal" | "one-hot":
            words = np.eye(parameters["length"], dtype=int).tolist()
            return from_table(words, 2, user, len(words))
        case "reed-solomon":
            q = parameters["q"]
            return with_uniform_law(reed_solomon_word(user, q, parameters["l"], t), q)
        case "cubic":
            return with_uniform_law(cubic_word(user, parameters["l"]), 2)
        case "fp2":
            m = parameters["m"]
            return with_uniform_law(fp2_word(user, parameters["l"], m), m**2 + 1)
        case "and-acc":
            return from_table(and_acc_words(parameters["order"]), 2, user, capacity)
        case "plane" | "truncated-plane":
            words, q = plane_words(parameters["order"], truncated=kind != "plane")
            return from_table(words, q, user, capacity)
        case "concatenated":
            outer = parse(parameters["outer"])
            inner = parse(parameters["inner"])
        case _:
            plane, suffix = kind.rsplit("-", 1)
            outer = (plane, parameters)
            inner = ({"rs": "reed-solomon", "fp2": "fp2"}[suffix], parameters)
    return concatenated(outer, inner, key, user, capacity, t)


def stored_codeword(folder, code, key, user):
    """The word and the law of a campaign. `code` is that table of its campaign.json."""
    if code["parameters"] is None:
        words = np.load(folder / "codebook.npz")["words"].tolist()
        return from_table(words, code["q"], user, code["capacity"])
    code_key = subkey(key, "code")
    t = code["colluders"]
    return codeword(code["kind"], code["parameters"], code_key, user, code["capacity"], t)
