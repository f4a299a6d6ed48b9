"""The model of the return: each information bit adds two terms to a path's rate of lost frames.

A network with two hidden layers corrects the logs of two rough terms, which are its first inputs.
It has a twin that starts from other weights. Where the two disagree, neither is to be trusted.
"""

from collections.abc import Iterator

import numpy as np

from polar_agents.policy.features import FEATURES, LOG_UNIT

Weights = dict[str, np.ndarray]
TWINS, _HIDDEN, _TERMS = 2, 64, 2
SHAPES = {
    "first": (TWINS, _HIDDEN, FEATURES),
    "first_bias": (TWINS, _HIDDEN, 1),
    "second": (TWINS, _HIDDEN, _HIDDEN),
    "second_bias": (TWINS, _HIDDEN, 1),
    "last": (TWINS, _TERMS, _HIDDEN),
    "last_bias": (TWINS, _TERMS, 1),
}
_GAIN = 3  # of the last layer, whose corrections are large logs
_LOGS = (-60, 20)


def first_weights(rng: np.random.Generator) -> Weights:
    """They correct nothing yet."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}
    for name in ("first", "second"):
        weights[name] += rng.normal(0, SHAPES[name][-1] ** -0.5, SHAPES[name])
    return weights


class Pass:
    """The columns of `Features.of` through the network. `logs` are the log rates, [twin][path]."""

    def __init__(
        self, weights: Weights, columns: np.ndarray, paths: np.ndarray, count: int
    ) -> None:
        self._weights, self._paths, self._layers = weights, paths, [columns]
        for name in ("first", "second"):
            layer = weights[name] @ self._layers[-1]
            layer += weights[f"{name}_bias"]
            self._layers.append(np.maximum(layer, 0, out=layer))
        correction = _GAIN * (weights["last"] @ self._layers[-1] + weights["last_bias"])
        self._terms = np.exp((LOG_UNIT * columns[:_TERMS] + correction).clip(*_LOGS))
        sums = [np.bincount(paths, terms, count) for terms in self._terms.sum(axis=1)]
        self._sums = np.array(sums) + np.exp(_LOGS[0])
        self.logs = np.log(self._sums)

    def gradients(self, by_logs: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Of a loss by each weight, from its gradient by `logs`."""
        shares = self._terms / self._sums[:, None, self._paths]
        shares[shares < 1e-9] = 0  # products would leave the normal range, and be slow
        by_layer = (_GAIN * shares * by_logs[:, None, self._paths]).astype(np.float32)
        for name, inputs in zip(("last", "second", "first"), self._layers[::-1], strict=True):
            yield name, by_layer @ inputs.swapaxes(-1, -2)
            yield f"{name}_bias", by_layer.sum(axis=-1, keepdims=True)
            if name != "first":
                by_layer = self._weights[name].swapaxes(-1, -2) @ by_layer
                by_layer *= inputs > 0
