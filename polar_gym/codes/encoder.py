"""The steps from a payload to the mother code's word, and back, for a code of one block.

The *message* is the payload with its CRC. It gives the information bits of v, whose other bits are
the frozen values. A precoder turns v into the inputs u, and the polar transform those into x.

All steps only add bits, so each integer of an array may hold the bits of several frames.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.gf2 import product, transform
from polar_gym.codes.rate_matching import unsent

if TYPE_CHECKING:
    from polar_gym.codes.code import PolarCode


def with_crc(code: "PolarCode", payloads: np.ndarray, crc_mask: Any) -> np.ndarray:
    """Return the messages of some payloads, with that mask on their CRC."""
    if not code.crc:
        return payloads
    return np.concatenate([payloads, Crc.parse(code.crc).remainder(payloads) ^ crc_mask], axis=-1)


def v_of_messages(
    code: "PolarCode", messages: np.ndarray, frozen_values: np.ndarray | None = None
) -> np.ndarray:
    """Return the v that carries each message. Without `frozen_values`, the frozen bits are 0."""
    v = np.zeros((*messages.shape[:-1], code.n), messages.dtype)
    if frozen_values is not None:
        v[..., code.frozen_set] = frozen_values
    positions = code.message_positions
    if not code.systematic:
        v[..., positions] = product(messages, code.mapping.matrix) if code.mapping else messages
        return v
    # An input flips its own code bit, and otherwise only those whose index has fewer binary ones.
    # So each round settles another count of ones. The usual information sets need just two.
    while (errors := messages ^ messages_of_v(code, v)).any():
        v[..., positions] ^= errors
    return v


def messages_of_v(code: "PolarCode", v: np.ndarray) -> np.ndarray:
    """Return the message that each v carries."""
    carrier = transform(v.copy()) if code.systematic else v
    bits = carrier[..., code.message_positions]
    return product(bits, code.mapping.inverse) if code.mapping else bits


def v_of_zero_payload(code: "PolarCode", frozen_values: np.ndarray | None = None) -> np.ndarray:
    """Return what the CRC's mask and the frozen values add to the v of every payload.

    `frozen_values` replace the code's own, and may have a row for each frame.
    """
    if frozen_values is None and code.frozen_values:
        frozen_values = np.array(code.frozen_values, np.uint8)
    frames = () if frozen_values is None else frozen_values.shape[:-1]
    messages = np.zeros((*frames, code.k), np.uint8)
    messages[..., code.payload_bits :] = code.crc_mask
    return v_of_messages(code, messages, frozen_values)


def words_of_v(code: "PolarCode", v: np.ndarray) -> np.ndarray:
    """Return the mother code's words, one level after the other. This may overwrite `v`."""
    if code.precoder:
        v = precoders.precode(code.precoder, v, unsent(code.rate_matching))
    return transform(v.reshape(-1, code.level_size)).reshape(v.shape)


def v_of_words(code: "PolarCode", words: np.ndarray) -> np.ndarray:
    """Return the v of any n bits, whether or not they are a codeword."""
    inputs = transform(words.copy())
    if not code.precoder:
        return inputs
    columns = precoders.syndromes(code.precoder, code.n, unsent(code.rate_matching))
    return product(inputs, precoders.as_bits(columns, code.n).T)
