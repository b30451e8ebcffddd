"""CUR Recommendation 91."""

import math

from analytics.girder.member import Sheets

GAMMA_M = 1.3


def anchored_strain(strength_over_stiffness: float, rupture_strain: float) -> float:
    return min(1.6 / GAMMA_M * math.pow(strength_over_stiffness, 0.30), 1.0) * rupture_strain


def debonding_strain(strength_over_stiffness: float) -> float:
    return 0.055 / GAMMA_M * math.pow(strength_over_stiffness, 0.56)


def greatest_spacing_mm(depth_mm: float, flange_mm: float, strip_mm: float) -> float:
    """Wider apart, a crack can pass between two strips."""
    return 0.9 * depth_mm - flange_mm - 0.5 * strip_mm


def contribution_n(sheets: Sheets, web_mm: float, lever_mm: float, fct_mpa: float) -> float:
    stiffness_n_mm = sheets.modulus_mpa * sheets.area_mm2_per_mm
    ratio = fct_mpa * web_mm / stiffness_n_mm
    strain = anchored_strain(ratio, sheets.rupture_strain)
    if not sheets.anchored:
        strain = min(strain, debonding_strain(ratio))
    return stiffness_n_mm * lever_mm * strain
