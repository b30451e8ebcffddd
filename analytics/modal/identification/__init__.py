"""Modes from vibration records, with nothing to tune."""

from analytics.modal.identification.pipeline import METHODS, identify, identify_any
from analytics.modal.identification.result import Identification, RejectedCandidate

__all__ = ["METHODS", "Identification", "RejectedCandidate", "identify", "identify_any"]
