"""Polar code construction as a Gymnasium maze. Importing this package registers the envs.

A polar code protects a message against noise. It puts the message on k of the n inputs of a fixed
transform, *freezes* the other inputs at 0, and sends the transform's output. To construct a code is
to choose those k inputs, the *information set*. A better code has a lower frame error rate (FER),
which is the share of messages that the decoder fails to recover.

The arguments below mean the same throughout `polar_gym` and `polar_agents`, so they are described
here alone.

Args:
    code: A `PolarCode`, such as `construct` or `load_code` returns.
    scenario: A `Scenario`, which is a code's parameters together with a receiver and a channel.
    n: The length of the mother code, which is the polar code before any rate matching. It is a
        power of two up to 65,536.
    k: The number of information bits, which are the payload's bits plus the CRC's.
    payload: The number of message bits, without the CRC. Give either this or `k`.
    length: The number of bits that are sent, if that differs from `n`. Together with `k` or
        `payload` it may replace `n`, which then follows from it.
    rate_matching: How the mother code's bits are left out or repeated to give `length`. The
        default, "5g", follows the 5G standard.
    crc: A checksum that is appended to the payload, so that a list decoder can tell which of its
        candidates is right. Give a name such as "CRC11", or "bits:polynomial" such as "11:0x621".
    precoder: Makes frozen bits depend on earlier bits, where they would otherwise be 0. Give the
        taps of a polarisation-adjusted convolutional (PAC) code, such as "pac:1011011", or a table
        of dynamic frozen bits. The table `{35: [27, 29]}` makes bit 35 the XOR of bits 27 and 29.
    interleaver: Reorders the sent bits, after any rate matching. Give "5g" for 5G's triangular
        interleaver, "bit-reversed", "random:SEED", or a permutation whose i-th entry is the bit
        that is sent in position i. In a multilevel code it moves real dimensions (the I and Q parts
        of symbols), each with all its bits.
    modulation: Packs several bits into each complex symbol. It is "qpsk", "16qam", "64qam" or
        "256qam". Without one, each bit is sent as +1 or -1 (BPSK).
    symbols: The number of complex symbols that are sent, in place of `length`. It needs a
        `modulation`.
    scheme: How the code is combined with a modulation. "bicm" (bit-interleaved coded modulation)
        sends one binary code under 5G's Gray labelling, and is the default outside the maze.
        "multilevel" has one polar code, called a level, for each bit of a real dimension's label.
        `n` then counts the inputs of all the levels.
    shaping: The inputs of a multilevel code's top level that the encoder sets so as to lower the
        energy of the symbols. Give their number, or a list of them.
    receiver: A `Receiver` or a dict of its arguments, which describes the decoder in full.
    list_size: The number of candidates that the list decoder keeps. A longer list makes fewer
        errors and takes more time. It is 8 unless `receiver` says otherwise.
    decoder: The decoding algorithm, as for `Receiver`. It is "scl", successive-cancellation list
        decoding, unless `receiver` says otherwise.
    channel: The kind of noise. "awgn" is additive white Gaussian noise, "rayleigh" adds fading
        whose gains the receiver knows, "bsc" flips bits and "bec" erases them. It may also be a
        `Profile`, a `BlockFading`, a `Recorded`, or your own function `channel(bits, esn0_db,
        rng)`. That returns a log-likelihood ratio (LLR), log p(0)/p(1), for each bit.
    ebn0_db: The signal-to-noise ratio (SNR) in dB as Eb/N0, the energy per payload bit over the
        noise density. A higher value means less noise.
    esn0_db: The SNR in dB as Es/N0, which counts the energy per sent symbol. Give either this or
        `ebn0_db`.
    probability: The chance that "bsc" flips a bit, or that "bec" erases one. These two channels
        take it in place of an SNR.
    min_errors: A simulation stops once it has counted this many frame errors. With None it runs all
        of `max_frames`.
    max_frames: A simulation stops after this many frames, even if it has too few errors.
    env: A maze made by `gym.make`.
    seed: Fixes every random number. The result does not depend on the number of workers.
    workers: The number of threads. By default there is one for each core.
    client: A Dask client or the address of a Dask scheduler, to run on a cluster in place of local
        threads.
    out: A folder for the results. An interrupted call resumes from it.
    overwrite: Whether to discard an earlier run in `out`.
    progress: A function that is called with the name of the current phase and the fraction done,
        unless stated otherwise.
"""

import gymnasium

from polar_gym.channel.limits import normal_approximation
from polar_gym.channel.models import BlockFading, Profile
from polar_gym.channel.models.base import ReceivedSymbols
from polar_gym.checks import InputError, InputWarning
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions import CONSTRUCTIONS, construct, reliability_order
from polar_gym.codes.constructions.minimal_set import code_from_minimal_set, minimal_info_set
from polar_gym.codes.constructions.nr import nr_code
from polar_gym.codes.constructions.sequence import ReliabilitySequence
from polar_gym.codes.formats import load_code, load_sequence, save_code, save_sequence
from polar_gym.codes.formats.suspicion import SuspiciousCodeWarning
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.weights import LowWeights, low_weights
from polar_gym.decoding.decoder import DecodedList, ListDecoder
from polar_gym.envs.family import load_family
from polar_gym.envs.family_env import PolarMazeFamilyEnv
from polar_gym.envs.family_vector_env import PolarMazeFamilyVectorEnv
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.policy import code_from_policy
from polar_gym.envs.rules import Outcome
from polar_gym.envs.vector_env import PolarMazeVectorEnv
from polar_gym.envs.wrappers import FixedInfo, MaskedObservation, RllibMaze
from polar_gym.frames.recorded import Recorded
from polar_gym.plugins.belief_propagation import BeliefPropagation
from polar_gym.plugins.ensemble import AutomorphismEnsemble
from polar_gym.receiver import FixedPoint, Receiver
from polar_gym.simulation.counting import Comparison, compare, simulate
from polar_gym.simulation.error_kinds import ErrorRates
from polar_gym.simulation.false_alarms import false_alarms
from polar_gym.simulation.intervals import FerResult, PairedRatio
from polar_gym.simulation.rare import estimate
from polar_gym.simulation.rare.result import Estimate
from polar_gym.simulation.transmission import transmit, transmit_symbols
from polar_gym.simulation.workers import ClusterError
from polar_gym.user_code import PluginError

__version__ = "0.3.0"
__all__ = [
    "CONSTRUCTIONS",
    "ENV_ID",
    "FAMILY_ENV_ID",
    "AutomorphismEnsemble",
    "BeliefPropagation",
    "BlockFading",
    "ClusterError",
    "Comparison",
    "DecodedList",
    "ErrorRates",
    "Estimate",
    "FerResult",
    "FixedInfo",
    "FixedPoint",
    "InputError",
    "InputWarning",
    "ListDecoder",
    "LowWeights",
    "MaskedObservation",
    "Outcome",
    "PairedRatio",
    "PluginError",
    "PolarCode",
    "PolarMazeEnv",
    "PolarMazeFamilyEnv",
    "PolarMazeFamilyVectorEnv",
    "PolarMazeVectorEnv",
    "Profile",
    "ReceivedSymbols",
    "Receiver",
    "Recorded",
    "ReliabilitySequence",
    "RllibMaze",
    "Scenario",
    "SuspiciousCodeWarning",
    "code_from_minimal_set",
    "code_from_policy",
    "compare",
    "construct",
    "estimate",
    "false_alarms",
    "load_code",
    "load_family",
    "load_sequence",
    "low_weights",
    "minimal_info_set",
    "normal_approximation",
    "nr_code",
    "reliability_order",
    "save_code",
    "save_sequence",
    "simulate",
    "transmit",
    "transmit_symbols",
]

ENV_ID = "PolarMaze-v0"
FAMILY_ENV_ID = "PolarMazeFamily-v0"

gymnasium.register(
    ENV_ID,
    entry_point="polar_gym.envs.maze_env:PolarMazeEnv",
    vector_entry_point="polar_gym.envs.vector_env:PolarMazeVectorEnv",
)
gymnasium.register(
    FAMILY_ENV_ID,
    entry_point="polar_gym.envs.family_env:PolarMazeFamilyEnv",
    vector_entry_point="polar_gym.envs.family_vector_env:PolarMazeFamilyVectorEnv",
)
