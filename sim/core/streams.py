"""Random streams, keyed by seed, replication, owner and purpose.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its state is one counter, so a stream costs one
word to store and one addition to start. The compiled engine has 64-bit twins of `advance` and `random_bits`.
"""

import hashlib
import math

import numpy as np

from analytic.rounding import TOLERANCE
from sim.core.records import apart, inlined, record, rule
from sim.core.special import ndtri

STEP = 0x9E3779B97F4A7C15
FIRST_MIXER = 0xBF58476D1CE4E5B9
SECOND_MIXER = 0x94D049BB133111EB
WORD = 2**64 - 1
LAST_BIT = 2.0**-52  # the worth of the last of the `random_bits`, in a chance
_BLOCK = (STEP << 32) & (WORD >> 1)
_LEAST_SHAPE = 1.0 - TOLERANCE  # a gamma shape of 1 must take the same draws however it was rounded


@record
class Stream:
    """One sequence of random numbers."""

    state: int
    block: int  # the state at which the present block of draws began


def key_of(*parts: object) -> int:
    """Hash names and numbers to 63 bits, alike on every machine."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest(), "little") >> 1


def replication_keys(seed: int, first: int, count: int) -> list[int]:
    """Return, for each replication, the offset that moves every stream to its place."""
    words = np.random.Philox(key=key_of(int(seed)), counter=int(first)).random_raw(4 * count)  # four to a counter
    keys: list[int] = (words[::4] >> np.uint64(1)).tolist()
    return keys


def advance(stream: Stream, offset: int) -> None:
    """Begin a new block of draws, `offset` states on from where the last one began."""
    stream.state = stream.block = (stream.block + offset) & WORD


def random_bits(stream: Stream) -> int:
    """Draw 52 bits."""
    bits = stream.state = (stream.state + STEP) & WORD
    bits = ((bits ^ (bits >> 30)) * FIRST_MIXER) & WORD
    bits = ((bits ^ (bits >> 27)) * SECOND_MIXER) & WORD
    return (bits ^ (bits >> 31)) >> 12


@inlined
def uniform(stream: Stream) -> float:
    """Draw from the open interval (0, 1)."""
    return (random_bits(stream) + 0.5) * LAST_BIT


@rule
def next_block(stream: Stream) -> None:
    """Skip to the next block, so that two policies that drew unequally often are in step again."""
    advance(stream, _BLOCK)


@rule
def exponential(stream: Stream) -> float:
    """Draw from the exponential law of mean 1."""
    return -math.log(uniform(stream))


@rule
def triangular(stream: Stream) -> float:
    """Draw from the triangular law on (0, 1), which spreads phases far more evenly than the uniform."""
    return (uniform(stream) + uniform(stream)) / 2.0


@rule
def normal(stream: Stream) -> float:
    """Draw from the standard normal law."""
    return ndtri(uniform(stream))


@apart
def gamma(stream: Stream, shape: float) -> float:
    """Draw from the gamma law of scale 1."""
    log_factor = _log_factor(stream, shape)
    value = _raised_gamma(stream, shape)
    return value if log_factor == 0.0 else value * math.exp(log_factor)


@rule
def beta(stream: Stream, left: float, right: float) -> float:
    """Draw from the beta law. A shape of zero is the limit in which that side gets nothing."""
    if left <= 1e-300:
        return 0.0
    if right <= 1e-300:
        return 1.0
    left_log, left_value = _log_factor(stream, left), _raised_gamma(stream, left)
    right_log, right_value = _log_factor(stream, right), _raised_gamma(stream, right)
    if right_log != left_log:
        right_value *= math.exp(min(right_log - left_log, 700.0))
    return left_value / (left_value + right_value)


@rule
def _log_factor(stream: Stream, shape: float) -> float:
    """Draw the logarithm of the factor that undoes the raising of a shape. The factor itself may underflow."""
    return math.log(uniform(stream)) / shape if shape < _LEAST_SHAPE else 0.0


@rule
def _raised_gamma(stream: Stream, shape: float) -> float:
    """Draw a gamma variate, with a shape below 1 raised by 1 (Marsaglia and Tsang 2000)."""
    centre = (shape + 1.0 if shape < _LEAST_SHAPE else shape) - 1.0 / 3.0
    slope = 1.0 / math.sqrt(9.0 * centre)
    while True:
        score = normal(stream)
        root = 1.0 + score * slope
        if root > 0.0:
            cube, square, chance = root * root * root, score * score, uniform(stream)
            if chance < 1.0 - 0.0331 * square * square:  # most pass this squeeze, which needs no logarithm
                return centre * cube
            if math.log(chance) < 0.5 * square + centre * (1.0 - cube + math.log(cube)):
                return centre * cube


@rule
def pick(stream: Stream, chances: list[float]) -> int:
    """Draw an index, each with its chance."""
    remainder = uniform(stream)
    chosen = 0
    for index in range(len(chances)):
        if chances[index] > 0.0:
            chosen = index
            remainder -= chances[index]
            if remainder < 0.0:
                break
    return chosen
