"""Random streams, keyed by seed, replication, owner and purpose.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its state is one counter, so a stream costs one
word to store and one addition to start. The compiled engine has 64-bit twins of `advance` and `uniform`.
"""

import hashlib
import math

import numpy as np

from analytic.rounding import TOLERANCE
from sim.core.records import record, rule
from sim.core.special import ndtri

STEP = 0x9E3779B97F4A7C15
FIRST_MIXER = 0xBF58476D1CE4E5B9
SECOND_MIXER = 0x94D049BB133111EB
WORD = 2**64 - 1
_BLOCK = (STEP << 32) & (WORD >> 1)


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


def uniform(stream: Stream) -> float:
    """Draw from the open interval (0, 1)."""
    bits = stream.state = (stream.state + STEP) & WORD
    bits = ((bits ^ (bits >> 30)) * FIRST_MIXER) & WORD
    bits = ((bits ^ (bits >> 27)) * SECOND_MIXER) & WORD
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) * 2.0**-52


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


@rule
def log_gamma_draw(stream: Stream, shape: float) -> float:
    """Draw the logarithm of a gamma variate, which for small shapes would underflow (Marsaglia and Tsang 2000)."""
    boost = 0.0
    if shape < 1.0 - TOLERANCE:  # a shape of 1 must take the same draws however it was rounded
        boost = math.log(uniform(stream)) / shape
        shape += 1.0
    centre = shape - 1.0 / 3.0
    while True:
        score = normal(stream)
        root = 1.0 + score / math.sqrt(9.0 * centre)
        if root > 0.0:
            cube = root * root * root
            log_cube = math.log(cube)
            if math.log(uniform(stream)) < 0.5 * score * score + centre * (1.0 - cube + log_cube):
                return math.log(centre) + log_cube + boost


@rule
def beta(stream: Stream, left: float, right: float) -> float:
    """Draw from the beta law. A shape of zero is the limit in which that side gets nothing."""
    if left <= 1e-300:
        return 0.0
    if right <= 1e-300:
        return 1.0
    log_odds = log_gamma_draw(stream, left) - log_gamma_draw(stream, right)
    return 1.0 / (1.0 + math.exp(min(-log_odds, 700.0)))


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
