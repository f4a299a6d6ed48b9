import itertools
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

import polar_gym as pg
from polar_gym.channel import noise
from polar_gym.simulation.reception import received

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
MODULATED = {
    name: pg.load_code(DATA / "format_5" / f"{name}.json")
    for name in ("uplink", "multilevel", "shaped")
}
# A shell starts its background jobs with Ctrl-C ignored, and children inherit that.
HEARS_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
# Liao et al.'s sets for (16,8), and the set that ties with the second.
BEST_SC = (7, 9, 10, 11, 12, 13, 14, 15)
BEST_GENIE_2 = [(3, 7, 10, 11, 12, 13, 14, 15), (5, 7, 10, 11, 12, 13, 14, 15)]


def channel_llrs(n, key, frame, sigma, fading=False):
    """The LLRs that simulations and mazes see for one frame."""
    return received(n, noise.NoiseSettings(sigma, int(fading)), key, np.array([frame]))[0]


def gaussian_noise(bits, esn0_db, rng):
    """AWGN, written as a user would write it."""
    variance = 10 ** (-esn0_db / 10) / 2
    return 2 * (1 - 2.0 * bits + np.sqrt(variance) * rng.standard_normal(bits.shape)) / variance


class ListOfTwo:
    """A user's decoder, with only the method that it must have."""

    def __init__(self, code):
        self.decoder = pg.ListDecoder(code, 2)

    def decode(self, llr):
        return self.decoder.decode(llr)


def agree(first, second):
    """Whether two FER results' intervals overlap."""
    return first.interval[0] <= second.interval[1] and second.interval[0] <= first.interval[1]


def stop_at(call):
    """A callback that acts as Ctrl-C on its `call`-th call."""
    calls = iter(range(1, call + 1))

    def callback(*_):
        if next(calls, None) == call:
            raise KeyboardInterrupt

    return callback


def on_random_payloads(code, frames, receiver=None, **link):
    """The errors of the whole chain: encoder, channel and decoder."""
    payloads = np.random.default_rng(0).integers(0, 2, (frames, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), **link, seed=1)
    decoded, passed = pg.ListDecoder(code, receiver=receiver).decode_with_crc(llr)
    wrong = (decoded != payloads).any(axis=1) | ~passed
    return pg.FerResult(int(wrong.sum()), frames)


def in_the_maze(code, episodes, **settings):
    """The errors along the code's path, in episodes of 999 frames."""
    maze = pg.PolarMazeEnv(**pg.Scenario.of(code, **settings).to_dict(), frames_per_episode=999)
    returns, _ = maze.play([code.info_mask] * episodes, range(episodes))
    return pg.FerResult(round(-999 * returns.sum()), 999 * episodes)


def checked_words(code):
    """Every payload and its word, less the offset; the matrices and the weights must fit them."""
    payloads = np.array(list(itertools.product([0, 1], repeat=code.payload_bits)))
    words = code.encode(payloads) ^ (code.offset if code.link else 0)
    assert (payloads @ code.generator_matrix() % 2 == words).all()
    assert not (words @ code.parity_check_matrix().astype(int).T % 2).any()
    assert pg.low_weights(code, code.length).counts == Counter(words[1:].sum(axis=1).tolist())
    return payloads, words


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs:
            assert_same(ours[key], theirs[key])
    elif isinstance(theirs, tuple) or getattr(theirs, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    else:
        assert np.array_equal(ours, theirs)


def check_copies_go_on_alike(env, clone):
    for action in np.random.default_rng(0).integers(2, size=80):
        twin = clone(env)
        expected, got = twin.step(action), env.step(action)
        assert data_equivalence(expected, got)
        if got[2]:
            assert data_equivalence(twin.reset(), env.reset())


def run_python(script, **environment):
    """Run a script in a new process, which must succeed."""
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run


def rewards_along(env, path, **reset):
    env.reset(**reset)
    rewards = []
    for action in path:
        _, reward, ended, *_ = env.step(int(action))
        rewards.append(reward)
        if ended:
            return rewards
