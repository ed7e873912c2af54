"""The three classifiers of Zhu, He & Gao's LWM paper.

Each takes raw features, with NaN for a missing value, and labels of any kind: it fills and scales from its
training rows. The paper gives no kernel, loss or stopping rule; each class says what it takes for them.
scikit-learn has no LS-SVM and no trained activation; the MLP is the A-MLP with its activation held.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ece_core.learn.numerics import Scaler, as_rows, softmax
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import EceError
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

_ROWS_A_BLOCK = 2048
_MOST_ROWS_IN_DOUBLE = 1000  # past that, single precision does the bulk of the work in a third of the time
_REFINEMENTS = 4
_ROUNDING = 2e-5  # of the diagonal: what sums in single precision may be off by, with room to spare


class _Classifier(ABC):
    classes_: NDArray[Any]  # sorted; the order of `predict_proba`'s columns
    _fitted: dict[str, NDArray[Any]]

    def fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        rows, labels = as_rows(x), np.asarray(y)
        if not rows.size or labels.shape != (len(rows),):
            raise EceError(f"Training needs one label a row, not {labels.size} for {len(rows)} rows.")
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self._scaler = Scaler.fit(rows)
        self._train(self._scaler.apply(rows), codes)
        return self

    def decision_function(self, x: ArrayLike) -> Floats:
        """A score for each row and class; the highest wins."""
        return self._score(self._scaler.apply(as_rows(x, len(self._scaler.means))))

    def predict_proba(self, x: ArrayLike) -> Floats:
        return softmax(self.decision_function(x))

    def predict(self, x: ArrayLike) -> NDArray[Any]:
        return self.classes_[self.decision_function(x).argmax(axis=1)]

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """All that was fitted. A feature that did not vary has the deviation 0, as JSON has no infinity."""
        medians, means, deviations = astuple(self._scaler)
        scaling = np.array([medians, means, np.where(np.isinf(deviations), 0, deviations)])
        return {"classes": self.classes_, "scaling": scaling, **self._fitted}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        model, fitted = cls(), dict(arrays)
        medians, means, deviations = fitted.pop("scaling")
        model._scaler = Scaler(medians, means, np.where(deviations > 0, deviations, np.inf))
        model.classes_, model._fitted = fitted.pop("classes"), fitted
        return model

    @abstractmethod
    def _train(self, rows: Floats, codes: Ints) -> None: ...

    @abstractmethod
    def _score(self, rows: Floats) -> Floats: ...


class LsSvm(_Classifier):
    """Suykens and Vandewalle's least-squares SVM, each class against the rest.

    The kernel is exp(-|a - b|² / features) on scaled rows, and `cost` is their γ. Up to `most_support`
    rows the solution is exact. Past that, the same loss over all rows is minimised on a seeded sample of
    support rows, shared evenly among the classes (the fixed-size LS-SVM): the kernel's memory stays level,
    and time grows in proportion. The probabilities rank rows, but are not calibrated.
    """

    def __init__(self, cost: float = 1.0, most_support: int = 1000, seed: int = 0) -> None:
        self.cost, self.most_support, self.seed = cost, most_support, seed

    def _train(self, rows: Floats, codes: Ints) -> None:
        from scipy.linalg import lu_factor, lu_solve

        targets = 2 * np.eye(len(self.classes_))[codes] - 1
        exact = len(rows) <= self.most_support
        support = rows if exact else rows[self._sample_support(codes)]
        size = len(support)
        system = np.zeros((size + 1, size + 1))  # the last unknown is the bias
        sides = np.zeros((size + 1, targets.shape[1]))
        ridge = np.zeros(size + 1)
        if exact:
            system[:size, :size] = _kernel(rows, support) + np.eye(size) / self.cost
            system[size, :size] = system[:size, size] = 1
            sides[:size] = targets
        else:
            for start in range(0, len(rows), _ROWS_A_BLOCK):
                block = _kernel(rows[start : start + _ROWS_A_BLOCK].astype(np.float32), support)
                system[:size, :size] += block.T @ block
                wanted = targets[start : start + _ROWS_A_BLOCK]
                sums = block.T @ np.c_[wanted, np.ones(len(block))].astype(np.float32)
                sides[:size] += sums[:, :-1]
                system[:size, size] += sums[:, -1]
            system[size, :size], system[size, size], sides[size] = (
                system[:size, size],
                len(rows),
                targets.sum(axis=0),
            )
            # Rounding, or equal support rows, would make the system singular.
            ridge[:size] = _ROUNDING * system.diagonal()[:size]
            system[:size, :size] += _kernel(support, support) / self.cost
        system[np.diag_indices(size + 1)] += ridge
        factors, solution = lu_factor(system.T, overwrite_a=True, check_finite=False), np.zeros(sides.shape)
        for _ in range(1 if exact else _REFINEMENTS):  # each takes back more of what the ridge did
            solution = lu_solve(factors, sides + ridge[:, None] * solution, check_finite=False)
        self._fitted = {"support": support, "weights": solution[:size], "bias": solution[size]}

    def _sample_support(self, codes: Ints) -> Ints:
        shuffled = np.random.default_rng(self.seed).permutation(len(codes))
        turn = np.empty(len(codes), dtype=np.int64)
        for code in range(len(self.classes_)):
            members = shuffled[codes[shuffled] == code]
            turn[members] = np.arange(len(members))
        return np.argsort(turn, kind="stable")[: self.most_support]

    def _score(self, rows: Floats) -> Floats:
        support, weights, bias = (self._fitted[name] for name in ("support", "weights", "bias"))
        blocks = np.array_split(rows, len(rows) // _ROWS_A_BLOCK + 1)
        return np.concatenate([_kernel(block, support) @ weights for block in blocks]) + bias


def _kernel(rows: NDArray[Any], support: Floats) -> NDArray[Any]:
    """In the precision of `rows`."""
    checkpoint()
    left = np.c_[rows, (rows**2).sum(axis=1), np.ones(len(rows), rows.dtype)]
    right = np.c_[2 * support, -np.ones(len(support)), -(support**2).sum(axis=1)] / rows.shape[1]
    exponents = left @ right.T.astype(rows.dtype)
    # Capped, as products of subnormal numbers are very slow.
    return np.exp(np.clip(exponents, -40, 0, out=exponents), out=exponents)


class Mlp(_Classifier):
    """One hidden layer of 10 logistic units, and one output for each class.

    Back-propagation gives the gradient of the summed cross-entropy plus `decay` / 2 times the squared
    weights, which L-BFGS minimises for at most `iterations` steps.
    """

    hidden_units = 10
    _adaptive = False

    def __init__(self, decay: float = 1.0, iterations: int = 200, seed: int = 0) -> None:
        self.decay, self.iterations, self.seed = decay, iterations, seed

    def _train(self, rows: Floats, codes: Ints) -> None:
        from scipy.optimize import minimize

        inputs, hidden, outputs = rows.shape[1], self.hidden_units, len(self.classes_)
        random = np.random.default_rng(self.seed)
        start = [
            random.normal(0, inputs**-0.5, (hidden, inputs)),
            np.zeros((hidden, 1)),
            random.normal(0, hidden**-0.5, (outputs, hidden)),
            np.zeros((outputs, 1)),
            *([np.ones((hidden, 1))] * 2 if self._adaptive else []),
        ]
        self._fitted = {"shapes": np.array([part.shape for part in start])}
        columns = np.ascontiguousarray(
            rows.T, np.float64 if len(rows) <= _MOST_ROWS_IN_DOUBLE else np.float32
        )
        self._fitted["parameters"] = minimize(
            self.loss_and_gradient,
            np.concatenate([part.ravel() for part in start]),
            args=(columns, codes, np.empty((2, hidden, len(rows)), columns.dtype)),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": self.iterations, "ftol": 1e-7},
        ).x

    @property
    def parameters_(self) -> Floats:
        return self._fitted["parameters"]

    def _unpack(self, parameters: Floats) -> list[Floats]:
        """The inner weights and biases, the outer weights and biases, α and β."""
        parts, start = [], 0
        for height, width in self._fitted["shapes"].tolist():
            parts.append(parameters[start : (start := start + height * width)].reshape(height, width))
        return parts if self._adaptive else parts + [np.ones((self.hidden_units, 1))] * 2

    def loss_and_gradient(
        self, parameters: Floats, columns: Floats, codes: Ints, buffers: Floats | None = None
    ) -> tuple[float, Floats]:
        """The loss per example. `columns` holds one scaled example in each column.

        `buffers` holds two values of each hidden unit in each example, which are slow to allocate anew.
        """
        checkpoint()
        dtype = columns.dtype
        hidden, by_sum = np.empty((2, self.hidden_units, len(codes)), dtype) if buffers is None else buffers
        inner, inner_bias, outer, outer_bias, alpha, beta = self._unpack(parameters)
        np.matmul((beta * inner).astype(dtype), columns, out=hidden)
        _apply_logistic(hidden, (beta * inner_bias).astype(dtype))
        weights = (outer * alpha.T).astype(dtype)
        scores = weights @ hidden
        scores += outer_bias.astype(dtype)
        scores -= scores.max(axis=0)
        by_score = np.exp(np.maximum(scores, -50))
        totals = by_score.sum(axis=0)
        is_right = (codes == np.arange(len(scores))[:, None]).astype(dtype)
        # α and β are drawn towards 1, or the weights would escape their decay through them.
        penalty = sum(np.vdot(part, part) for part in (inner, outer, alpha - 1, beta - 1))
        loss = (np.log(totals) - (scores * is_right).sum(axis=0)).sum(dtype=float) + self.decay / 2 * penalty

        by_score /= totals
        by_score -= is_right
        # With respect to α times the outer weights. For so few rows, BLAS is faster with one at a time.
        by_outer = np.array([hidden @ row for row in by_score]) if len(by_score) < 4 else by_score @ hidden.T
        np.matmul(weights.T, by_score, out=by_sum)
        by_bias = np.empty(inner_bias.shape)
        _pass_back(by_sum, hidden, by_bias)
        by_inner = (columns @ by_sum.T).T  # with respect to β times the inner weights
        gradient = [
            beta * by_inner + self.decay * inner,
            beta * by_bias,
            by_outer * alpha.T + self.decay * outer,
            by_score.sum(axis=1),
            (by_outer * outer).sum(axis=0)[:, None] + self.decay * (alpha - 1),
            (by_inner * inner).sum(axis=1, keepdims=True) + by_bias * inner_bias + self.decay * (beta - 1),
        ][: len(self._fitted["shapes"])]
        return loss / len(codes), np.concatenate([part.ravel() for part in gradient]) / len(codes)

    def _score(self, rows: Floats) -> Floats:
        inner, inner_bias, outer, outer_bias, alpha, beta = self._unpack(self.parameters_)
        logistic = 0.5 + 0.5 * np.tanh(0.5 * beta * (inner @ rows.T + inner_bias))
        return (outer @ (alpha * logistic) + outer_bias).T


@kernel(fastmath={"contract"})
def _apply_logistic(sums: NDArray[Any], biases: NDArray[Any]) -> None:
    """In place, to within 1e-7: Padé's fraction for tanh(x / 8), doubled twice."""
    number = sums.dtype.type
    for unit in range(len(sums)):
        row, bias = sums[unit], biases[unit, 0]
        for place in range(len(row)):
            x = min(max(row[place] + bias, number(-18)), number(18)) * number(1 / 8)
            above = x * (number(1) + x * x * (number(1 / 9) + x * x * number(1 / 945)))
            below = number(1) + x * x * (number(4 / 9) + x * x * number(1 / 63))
            above, below = number(2) * above * below, above * above + below * below
            row[place] = number(0.5) + above * below / (above * above + below * below)


@kernel(fastmath={"contract", "reassoc"})
def _pass_back(errors: NDArray[Any], logistic: NDArray[Any], sums: Floats) -> None:
    """Multiply the errors by the logistic's slope, in place, and sum each unit's."""
    for unit in range(len(errors)):
        row, values, total = errors[unit], logistic[unit], errors.dtype.type(0)
        for place in range(len(row)):
            row[place] *= values[place] - values[place] * values[place]
            total += row[place]
        sums[unit, 0] = total


class AdaptiveMlp(Mlp):
    """The A-MLP: 8 hidden units, each with the activation α / (1 + exp(-βx)) and its own trained α and β."""

    hidden_units = 8
    _adaptive = True
