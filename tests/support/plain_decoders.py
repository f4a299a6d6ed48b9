"""Belief propagation and an ensemble of SC decoders in plain numpy, as the textbooks give them."""

import numpy as np

import polar_gym as pg
from polar_gym.codes.gf2 import transform


def noisy_frames(code, ebn0_db, count, seed=0):
    """Return random payloads, and their LLRs after AWGN."""
    payloads = np.random.default_rng(seed).integers(0, 2, (count, code.payload_bits), np.uint8)
    return payloads, pg.transmit(code, code.encode(payloads), ebn0_db=ebn0_db, seed=seed + 1)


def box_plus(first, second):
    first, second = np.clip([first, second], -19.3, 19.3)
    return np.logaddexp(0, first + second) - np.logaddexp(first, second)


def belief_propagation(code, llr, iterations):
    """Return the payloads, by float64 LLRs. A frame stops on its third codeword in a row."""
    stages = code.n.bit_length() - 1
    left = np.zeros((stages + 1, len(llr), code.n))
    right = np.zeros_like(left)
    left[stages] = code.mother_llrs(llr).clip(-43, 43)
    right[0][:, ~code.info_mask] = 19.3
    inputs = np.zeros((len(llr), code.n), np.uint8)
    streaks = np.zeros(len(llr), int)
    for _ in range(iterations):
        for stage in range(stages):
            right[stage + 1] = _through_stage(stage, right[stage], left[stage + 1])
        for stage in reversed(range(stages)):
            left[stage] = _through_stage(stage, left[stage + 1], right[stage])
        running = streaks < 3
        inputs[running] = ((left[0] < 0) & code.info_mask)[running]
        is_codeword = (transform(inputs.copy()) == (left[stages] + right[stages] < 0)).all(axis=1)
        streaks[running] = np.where(is_codeword, streaks + 1, 0)[running]
    return inputs[:, code.message_positions[: code.payload_bits]]


def _through_stage(stage, along, against):
    top = np.flatnonzero(np.arange(along.shape[1]) >> stage & 1 == 0)
    bottom = top + 2**stage
    out = np.empty_like(along)
    out[:, top] = box_plus(along[:, top], along[:, bottom] + against[:, bottom])
    out[:, bottom] = box_plus(along[:, top], against[:, top]) + along[:, bottom]
    return out.clip(-43, 43)


def successive_cancellation(info_mask, llr):
    """Return the codewords that min-sum SC finds."""
    if len(info_mask) == 1:
        return ((llr < 0) & info_mask).astype(np.uint8)
    top, bottom = np.split(llr, 2, axis=1)
    first_mask, second_mask = np.split(info_mask, 2)
    min_sum = np.sign(top) * np.sign(bottom) * np.minimum(abs(top), abs(bottom))
    first = successive_cancellation(first_mask, min_sum)
    second = successive_cancellation(second_mask, bottom + np.where(first, -top, top))
    return np.hstack([first ^ second, second])


def permuted_sc(info_mask, llr, permutation):
    """Return the codewords that SC finds behind a permutation."""
    words = np.empty(llr.shape, np.uint8)
    words[:, permutation] = successive_cancellation(info_mask, llr[:, permutation])
    return words


def ensemble(code, llr, permutations):
    """Return the most likely payloads, those that pass the CRC first, and whether they pass."""
    llr = code.mother_llrs(llr)
    words = np.array([permuted_sc(code.info_mask, llr, each) for each in permutations])
    payloads = transform(words.copy())[..., code.message_positions[: code.payload_bits]]
    passes = (code.mother_codewords(payloads) == words).all(axis=-1)
    metrics = (abs(llr.astype(float)) * (words != (llr < 0))).sum(axis=-1)
    best = np.lexsort((metrics, ~passes), axis=0)[0], np.arange(len(llr))
    return payloads[best], passes[best]
