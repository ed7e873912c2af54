"""Fitting the boundary network to a bell around each mark: first on synthetic beats, then on marked ones."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy

import numpy as np

from ece_core.beats.lwm.network import (
    BOUNDARIES,
    CHANNELS,
    DILATIONS,
    LEAD_LAYERS,
    PATCH,
    TIMES,
    Activations,
    BoundaryNetwork,
)
from ece_core.support.arrays import Float32s, Floats
from training.rhythm.network_fitting import AdamW
from training.waves.examples import Examples, recorded
from training.waves.marked import Patient, marked_examples
from training.waves.synthetic import synthetic_beats

SEED = 1
_WIDTH = 24
_BATCH = 32
_PASS = 8  # beats at once, whose layers stay in the processor's cache
_BATCHES_A_DRAW = 8
_SYNTHETIC_STEPS = 8000
_MARKED_STEPS = 800
_SYNTHETIC_SHARE = 0.3  # of the beats in those steps
_MARK_SPREADS = np.array([[4.0], [5.0], [8.0]])  # ms, for each of BOUNDARIES


def new_network(rng: np.random.Generator) -> BoundaryNetwork:
    shapes = [(3 * CHANNELS, _WIDTH), *[(3 * _WIDTH, _WIDTH)] * (len(DILATIONS) - 1)]
    shapes.append((_WIDTH, PATCH * len(BOUNDARIES)))
    weights = [rng.normal(0, 0.6 / np.sqrt(shape[0]), shape).astype(np.float32) for shape in shapes]
    return BoundaryNetwork(weights, [np.zeros(shape[1], np.float32) for shape in shapes])


def gradients(network: BoundaryNetwork, trace: Activations, errors: Float32s) -> list[Float32s]:
    """Of the weights and then the biases, given the loss's gradient in each score."""
    of_weights: list[Float32s] = []
    of_biases: list[Float32s] = []

    def back_through(index: int, delta: Float32s) -> Float32s:
        below = trace.inputs[index]
        delta = delta.reshape(-1, len(network.biases[index]))
        of_weights.insert(0, below.reshape(len(delta), -1).T @ delta)
        of_biases.insert(0, np.ones(len(delta), delta.dtype) @ delta)
        by_tap = network.weights[index].reshape(-1, _WIDTH if index else CHANNELS, delta.shape[1])
        return (delta @ by_tap.transpose(0, 2, 1)).reshape(len(by_tap), *below.shape[:-1], -1)

    [delta] = back_through(len(DILATIONS), errors.transpose(0, 2, 1))
    for index, dilation in reversed(list(enumerate(DILATIONS))):
        before, own, after = back_through(index, delta * (trace.outputs[index] > 0))
        if index:
            delta += own
            delta[..., :-dilation, :] += before[..., dilation:, :]
            delta[..., dilation:, :] += after[..., :-dilation, :]
        if index == LEAD_LAYERS:
            apart, joined = trace.by_lead
            is_first = apart[:, 0] == joined
            delta = np.stack([delta * is_first, delta * ~is_first], axis=1)
    return of_weights + of_biases


def _loss_gradients(network: BoundaryNetwork, inputs: Float32s, boundaries: Floats) -> list[Float32s]:
    """Of the cross-entropy between the scores and a bell around each mark."""
    trace = Activations([], [], [])
    scores = np.ascontiguousarray(network.scores(inputs, trace))
    # The floors keep slow subnormal numbers away.
    found = np.exp(np.maximum(scores - scores.max(axis=2, keepdims=True), -25))
    distances = ((TIMES - boundaries[:, :, None]) / _MARK_SPREADS).astype(np.float32)
    wanted = np.exp(np.maximum(-0.5 * distances**2, -25))
    errors = found / found.sum(axis=2, keepdims=True) - wanted / wanted.sum(axis=2, keepdims=True)
    return gradients(network, trace, errors / _BATCH)


def _orthogonalised(matrices: Float32s) -> Float32s:
    """Each tall matrix with its singular values brought near 1, by Newton and Schulz's iteration."""
    matrices = matrices / (np.linalg.norm(matrices, axis=(1, 2), keepdims=True) + np.float32(1e-12))
    for _ in range(5):
        gram = matrices.transpose(0, 2, 1) @ matrices
        matrices = 3.4445 * matrices + matrices @ (2.0315 * gram @ gram - 4.775 * gram)
    return matrices


def _batches(draw: Callable[[int], Examples], rng: np.random.Generator) -> Iterator[tuple[Float32s, Floats]]:
    while True:
        examples = draw(_BATCH * _BATCHES_A_DRAW)
        inputs = recorded(examples, rng)
        for chosen in rng.permutation(len(inputs)).reshape(_BATCHES_A_DRAW, _BATCH):
            yield inputs[chosen], examples.boundaries[chosen]


def _descend(
    network: BoundaryNetwork, batches: Iterator[tuple[Float32s, Floats]], steps: int, step_size: float
) -> None:
    """The inner layers take orthogonalised steps with momentum (Muon), and the rest AdamW's."""
    first, *inner, last = network.weights
    adam = AdamW([first, last, *network.biases], steps, step_size=step_size / 4, decay=0.02)
    momentum = np.zeros((len(inner), *inner[0].shape), np.float32)
    for step, (inputs, boundaries) in zip(range(steps), batches, strict=False):
        passes = [
            _loss_gradients(network, inputs[low : low + _PASS], boundaries[low : low + _PASS])
            for low in range(0, _BATCH, _PASS)
        ]
        found = [sum(parts[1:], parts[0]) for parts in zip(*passes, strict=True)]
        adam.step([found[0], *found[len(inner) + 1 :]])
        of_inner = np.stack(found[1 : len(inner) + 1])
        momentum = 0.9 * momentum + of_inner
        size = step_size * min((step + 1) / 50, 1 - step / steps)
        for weights, change in zip(inner, _orthogonalised(of_inner + 0.9 * momentum), strict=True):
            weights -= size * (change + 0.03 * weights)


def fit_synthetic() -> BoundaryNetwork:
    """A network that has seen no patient."""
    rng = np.random.default_rng(SEED)
    network = new_network(rng)
    _descend(network, _batches(lambda count: synthetic_beats(count, rng), rng), _SYNTHETIC_STEPS, 0.016)
    return network


def fit_marked(start: BoundaryNetwork, patients: Sequence[Patient]) -> BoundaryNetwork:
    """Carry on from `fit_synthetic`, with the patients' beats among synthetic ones."""
    rng, network = np.random.default_rng(SEED + 1), deepcopy(start)

    def draw(count: int) -> Examples:
        synthetic = round(_SYNTHETIC_SHARE * count)
        parts = synthetic_beats(synthetic, rng), marked_examples(patients, count - synthetic, rng)
        return Examples(*map(np.concatenate, zip(*parts, strict=True)))

    _descend(network, _batches(draw, rng), _MARKED_STEPS, 0.008)
    return network
