"""The lowest eigenvector of an embedding operator, and its linear response."""

from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array
from gutz.site.space import Operator

_LARGEST_DENSE = 80
_SUBSPACE = 20
_MOST_STEPS = 400
_SMALLEST_GAP = 0.02
_DEPENDENT = 1e-15
_DIVERGED = 1e20  # of a squared residual: a degenerate Φ has no finite response


@dataclass(frozen=True)
class GroundState:
    """An eigenpair; `error` is the norm of (H - E) Φ in eV."""

    energy: float
    phi: Array
    error: float


def preconditioner(operator: Operator, energy: float) -> Array:
    """A positive estimate of the diagonal of H - E."""
    return np.maximum(operator.diagonal - energy, _SMALLEST_GAP)


def ground_state(operator: Operator, start: Array, tolerance: float) -> GroundState:
    """Davidson's method, which gains more from a good start than Lanczos does."""
    if len(start) <= _LARGEST_DENSE:
        values, states = np.linalg.eigh(operator.apply(np.eye(len(start))).T)
        return GroundState(values[0], states[:, 0].copy(), 0.0)
    vectors, images = np.empty((2, _SUBSPACE, len(start)), start.dtype)
    small = np.zeros((_SUBSPACE, _SUBSPACE), start.dtype)
    direction, size = start, 0
    for _ in range(_MOST_STEPS):
        vectors[size] = direction / np.linalg.norm(direction)
        images[size] = operator.apply(vectors[size])
        small[size, : size + 1] = vectors[: size + 1] @ images[size].conj()
        size += 1
        values, mixing = np.linalg.eigh(small[:size, :size])
        phi = mixing[:, 0] @ vectors[:size]
        residual = mixing[:, 0] @ images[:size] - values[0] * phi
        if (error := float(np.linalg.norm(residual))) <= tolerance:
            break
        if size == _SUBSPACE:
            size = _SUBSPACE // 4
            vectors[:size], images[:size] = (mixing[:, :size].T @ v for v in (vectors, images))
            small[:size, :size] = np.diag(values[:size])
        direction = residual / preconditioner(operator, values[0])
        for _ in range(2):
            direction -= (vectors[:size] @ direction.conj()).conj() @ vectors[:size]
    return GroundState(values[0], phi, error)


@dataclass(frozen=True)
class Response:
    """dΦ = -Σ_j dp_j `vectors`[j] and d<O_i> = -Σ_j `susceptibility`[i, j] dp_j."""

    vectors: Array
    susceptibility: Array


def _dots(left: Array, right: Array) -> Array:
    return np.vecdot(left, right).real[:, None]


def response(
    operator: Operator, state: GroundState, images: Array, tolerance: float, start: Array | None
) -> Response:
    """Solve (H - E) x_j = O_j Φ in the space orthogonal to Φ, by conjugate gradients.

    `tolerance` is relative. The susceptibility is evaluated in its stationary form, so that its
    error is of the order of the tolerance squared.
    """

    def orthogonal(vectors: Array) -> Array:
        return vectors - np.outer(vectors @ state.phi.conj(), state.phi)

    def shifted(vectors: Array) -> Array:
        return operator.apply(vectors) - state.energy * vectors

    sources = orthogonal(images)
    scale = 1 / preconditioner(operator, state.energy)
    goal = tolerance**2 * _dots(sources, sources * scale) + 1e-28
    solution = np.zeros_like(sources) if start is None else orthogonal(start)
    residual = sources.copy() if start is None else orthogonal(sources - shifted(solution))
    direction, previous = np.zeros_like(sources), np.ones_like(goal)
    for _ in range(_MOST_STEPS):
        smoothed = orthogonal(residual * scale)
        size = _dots(residual, smoothed)
        if not (active := (goal < size) & (size < _DIVERGED)).any():
            break
        direction *= size / previous
        direction += smoothed
        image = np.zeros_like(direction)
        image[active[:, 0]] = shifted(direction[active[:, 0]])
        curvature = _dots(direction, image)
        step = np.divide(size, curvature, out=np.zeros_like(size), where=active & (curvature > 0))
        solution += step * direction
        residual -= step * image
        previous = np.where(step > 0, size, np.inf)
    half = ((sources + residual).conj() @ solution.T).real
    return Response(solution, half + half.T)


def uniform_response(
    operator: Operator, state: GroundState, images: Array, tolerance: float, start: Array | None
) -> Response:
    """The same, to that tolerance in every combination of the O_j, however small its image.

    A nearly empty ghost responds through such a combination. So the images are made orthonormal.
    """
    sources = images - np.outer(images @ state.phi.conj(), state.phi)
    overlaps = (sources / preconditioner(operator, state.energy)).conj() @ sources.T
    values, mixing = np.linalg.eigh(overlaps.real)
    kept = values > _DEPENDENT * values.max()
    norms, mixing = np.sqrt(values[kept]), mixing[:, kept]
    forth, back = (mixing / norms).T, mixing * norms
    guess = None if start is None else forth @ start
    found = response(operator, state, forth @ sources, tolerance, guess)
    return Response(back @ found.vectors, back @ found.susceptibility @ back.T)
