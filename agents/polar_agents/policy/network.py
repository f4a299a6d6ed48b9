"""The model of the return: each information bit adds two terms to a path's rate of lost frames.

A network with two hidden layers corrects the logs of two rough terms, which are among its inputs.
The model is an ensemble of two such networks that start from different weights. Where they
disagree, neither is to be trusted.
"""

from collections.abc import Iterator

import numpy as np

from polar_agents.policy.features.table import GAIN_INPUTS, INPUTS, LOG_UNIT, row_of

Weights = dict[str, np.ndarray]
NETWORKS = 2
_HIDDEN_UNITS = 64
_HIDDEN_LAYERS = ("first", "second")
_TERM_ROWS = [row_of("log_sc_error"), row_of("log_word_error")]
SHAPES = {
    "first": (NETWORKS, _HIDDEN_UNITS, len(INPUTS)),
    "first_bias": (NETWORKS, _HIDDEN_UNITS, 1),
    "second": (NETWORKS, _HIDDEN_UNITS, _HIDDEN_UNITS),
    "second_bias": (NETWORKS, _HIDDEN_UNITS, 1),
    "last": (NETWORKS, len(_TERM_ROWS), _HIDDEN_UNITS),
    "last_bias": (NETWORKS, len(_TERM_ROWS), 1),
}
SHAPES_WITH_GAINS = SHAPES | {"first": (NETWORKS, _HIDDEN_UNITS, len(INPUTS) + len(GAIN_INPUTS))}
OUTPUT_GAIN = 3  # since the corrections are large logs
_LOWEST_LOG_TERM = -60
_HIGHEST_LOG_TERM = 20
_NEGLIGIBLE_SHARE = 1e-9  # products with less would become subnormal floats, which are slow


def initial_weights(rng: np.random.Generator) -> Weights:
    """Return random weights whose last layer is 0, so that they correct nothing yet."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}
    for name in _HIDDEN_LAYERS:
        fan_in = SHAPES[name][-1]
        weights[name] += rng.normal(0, fan_in**-0.5, SHAPES[name])
    return weights


def follows_gains(weights: Weights) -> bool:
    """Return whether these weights also take the inputs that describe a profile's gains."""
    return weights["first"].shape[-1] > len(INPUTS)


def with_gain_inputs(weights: Weights) -> Weights:
    """Return weights that take those inputs. Where they are new, they have no effect yet."""
    if follows_gains(weights):
        return weights
    return weights | {"first": np.pad(weights["first"], [(0, 0), (0, 0), (0, len(GAIN_INPUTS))])}


class ForwardPass:
    """The result of `Features.of` for `path_count` paths, taken through the networks.

    `log_rates` has the log of each path's rate of lost frames, in a row for each network.
    """

    def __init__(
        self, weights: Weights, columns: np.ndarray, path_numbers: np.ndarray, path_count: int
    ) -> None:
        self._weights = weights
        self._path_numbers = path_numbers
        self._activations = [columns]
        for name in _HIDDEN_LAYERS:
            layer = weights[name] @ self._activations[-1]
            layer += weights[f"{name}_bias"]
            self._activations.append(np.maximum(layer, 0, out=layer))
        corrections = weights["last"] @ self._activations[-1] + weights["last_bias"]
        log_terms = LOG_UNIT * columns[_TERM_ROWS] + OUTPUT_GAIN * corrections
        self._terms = np.exp(log_terms.clip(_LOWEST_LOG_TERM, _HIGHEST_LOG_TERM))
        sums = [np.bincount(path_numbers, by_bit, path_count) for by_bit in self._terms.sum(axis=1)]
        self._rates = np.array(sums) + np.exp(_LOWEST_LOG_TERM)
        self.log_rates = np.log(self._rates)

    def gradients(self, by_log_rates: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each weight's name and a loss's gradient by it, given that by `log_rates`."""
        shares = self._terms / self._rates[:, None, self._path_numbers]
        shares[shares < _NEGLIGIBLE_SHARE] = 0
        by_output = OUTPUT_GAIN * shares * by_log_rates[:, None, self._path_numbers]
        by_output = by_output.astype(np.float32)
        for name, inputs in zip(("last", "second", "first"), self._activations[::-1], strict=True):
            yield name, by_output @ inputs.swapaxes(-1, -2)
            yield f"{name}_bias", by_output.sum(axis=-1, keepdims=True)
            if name != "first":
                by_output = self._weights[name].swapaxes(-1, -2) @ by_output
                by_output *= inputs > 0
