"""Polar code construction as a Gymnasium maze. Importing this registers the envs.

Arguments that mean the same throughout `polar_gym` and `polar_agents` are described here alone.

Args:
    code, scenario: A `PolarCode`, and a `Scenario`.
    n: The mother code's length, a power of two up to 65,536.
    k: Information bits, CRC included.
    payload: Payload bits, in place of k.
    length: The bits that are sent, if not n. With k or a payload, it may replace n.
    rate_matching: The pattern for a `length`, "5g" by default.
    crc: A name such as "CRC11", or "bits:polynomial".
    precoder: Taps such as "pac:1011011", or a table of parities such as {35: [27, 29]}.
    interleaver: "5g" for its triangular one, "bit-reversed", "random:SEED", or a permutation whose
        i-th entry is the bit that is sent as the i-th. It follows the rate matching. In a
        multilevel code it moves real dimensions.
    modulation: "qpsk", "16qam", "64qam" or "256qam". Without one, each bit is a symbol of BPSK.
    symbols: The complex symbols of that modulation that are sent, in place of `length`.
    scheme: "bicm" sends one binary code under 5G's Gray labelling, and is the default outside the
        maze. "multilevel" has a polar code for each digit of a real dimension, and n counts all
        their inputs.
    shaping: How many inputs of a multilevel code's top level are chosen for low energy, or which.
    receiver: A `Receiver`, or its dict.
    list_size, decoder: Shorthand for a receiver: 8 and "scl", unless that says otherwise.
    channel: "awgn", "rayleigh" with known gains, "bsc" or "bec"; a `Profile`, a `BlockFading` or
        a `Recorded`; or your own function `channel(bits, esn0_db, rng)` that returns LLRs.
    ebn0_db, esn0_db: The level: Eb/N0 per payload bit, or Es/N0 per symbol.
    probability: The level on the "bsc" and the "bec".
    min_errors, max_frames: A count ends at either; `min_errors=None` runs all the frames.
    env: A maze from `gym.make`.
    seed: Fixes every random number, on any number of workers.
    workers: Threads; all cores by default.
    client: A Dask client or a scheduler's address, in place of threads.
    out: A folder for the results, from which an interrupted call resumes.
    overwrite: Discard that folder's earlier run.
    progress: Is called with a phase's name and the fraction done, unless stated otherwise.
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

__version__ = "0.2.0"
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
