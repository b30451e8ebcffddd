"""When a section decompresses and cracks. Units: N, mm, MPa; compression positive."""

import math

from analytics.girder.materials import Strengths


def cracking_moment_nmm(soffit_compression_mpa: float, tensile_mpa: float, modulus_mm3: float) -> float:
    """The moment that cracks the soffit; with no tensile strength, the one that decompresses it."""
    return (soffit_compression_mpa + tensile_mpa) * modulus_mm3


def web_cracking_n(
    inertia_mm4: float, web_mm: float, first_moment_mm3: float, tensile_mpa: float, compression_mpa: float
) -> float:
    """The shear at which principal tension at the centroid reaches the strength (EN 1992-1-1, Eq. 6.4)."""
    return inertia_mm4 * web_mm / first_moment_mm3 * math.sqrt(tensile_mpa * (tensile_mpa + compression_mpa))


def cautious_tensile_mpa(strengths: Strengths) -> float:
    """0.33 sqrt(f_c), Mantelli's Eq. 5-24: with f_ctm, webs cracked at 61 to 77 % of the prediction."""
    return min(0.33 * math.sqrt(strengths.fc_mpa), strengths.fctd_mpa)
