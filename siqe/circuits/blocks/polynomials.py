"""The polynomials that QSVT applies, in closed form, and their phase factors.

Both come from Rₙ(x) = Tₙ(y(x)) / Tₙ(y(0)), with y = (1 + a² − 2x²)/(1 − a²) and Tₙ a Chebyshev
polynomial. Of all polynomials of degree 2n that are 1 at 0, it is the least on a ≤ |x| ≤ 1, where
it stays within ε = 1/cosh(2n·atanh a). So the degree is about ln(2/ε)/a.
"""

import math
from functools import cached_property

import attrs
import numpy as np
import scipy.fft

#: The largest size of a polynomial on [−1, 1]. Phase factors are ill-conditioned at 1.
PEAK = 0.99
#: The widest `edge` that is used. A wider one gains nothing, and y needs a < 1.
_WIDEST = 0.9


def _narrowed(edge: float) -> float:
    return min(edge, _WIDEST)


def order_for(edge: float, error: float) -> int:
    """The least n with |Rₙ| ≤ `error` on `edge` ≤ |x| ≤ 1."""
    return max(1, math.ceil(math.acosh(1 / error) / (2 * math.atanh(_narrowed(edge)))))


@attrs.frozen
class FilterPolynomial:
    """p = PEAK · Rₙ, the eigenstate filter of Lin and Tong, with a = `edge` and n = `order`."""

    edge: float = attrs.field(converter=_narrowed)
    order: int

    @property
    def degree(self) -> int:
        """2n."""
        return 2 * self.order

    @property
    def error(self) -> float:
        """ε, the largest |Rₙ| beyond the edge."""
        return 2 * math.exp(-self._height) / (1 + math.exp(-2 * self._height))

    @property
    def _height(self) -> float:
        return self.degree * math.atanh(self.edge)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # y = 1 − 2s. Half-angle forms keep their accuracy where a is tiny and y is near 1.
        s = (np.square(x) - self.edge**2) / (1 - self.edge**2)
        turn = self.degree * np.arcsin(np.sqrt(np.clip(s, 0, 1)))
        rise = self.degree * np.arcsinh(np.sqrt(np.clip(-s, 0, None)))
        top = np.cos(turn) * (np.exp(rise - self._height) + np.exp(-rise - self._height))
        return PEAK * top / (1 + math.exp(-2 * self._height))


@attrs.frozen
class InversePolynomial:
    """p = `scale` · (1 − Rₙ(x))/x. It is odd, and `scale`/x within a factor 1 ± ε past the edge."""

    residual: FilterPolynomial

    @property
    def degree(self) -> int:
        """2n − 1."""
        return self.residual.degree - 1

    @cached_property
    def scale(self) -> float:
        """The factor that brings the largest size of p to PEAK."""
        near = self.residual.edge * np.geomspace(1e-2, 1, 2000)
        far = np.geomspace(self.residual.edge, 1, 2000)
        return PEAK / float(self._unscaled(np.append(near, far)).max())

    def _unscaled(self, x: np.ndarray) -> np.ndarray:
        tiny = np.abs(x) < 1e-8 * self.residual.edge
        return np.where(tiny, 0, 1 - self.residual(x) / PEAK) / np.where(tiny, 1, x)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.scale * self._unscaled(x)


Polynomial = FilterPolynomial | InversePolynomial


def chebyshev_coefficients(polynomial: Polynomial) -> np.ndarray:
    """The cₖ of p = Σₖ cₖTₖ."""
    size = polynomial.degree + 1
    coefficients = scipy.fft.dct(polynomial(np.cos(np.pi * (np.arange(size) + 0.5) / size))) / size
    coefficients[0] /= 2
    coefficients[size % 2 :: 2] = 0
    return coefficients


def phase_factors(polynomial: Polynomial) -> list[float]:
    """φ with p(x) = Re⟨0|e^{iφ₀Z} R e^{iφ₁Z} ⋯ R e^{iφ_d Z}|0⟩, where R = xZ + √(1 − x²) X."""
    import nlft_qsp  # slow to import, and only a built circuit needs it

    series = nlft_qsp.ChebyshevTExpansion(chebyshev_coefficients(polynomial).tolist())
    return np.real(nlft_qsp.QSVTPhaseFactors.solve(series).phi).tolist()
