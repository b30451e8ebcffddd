"""What happens to the simulated girder, and when. Times are nanoseconds since 1970."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PrestressLoss:
    """The tendon loses ``share`` of its original force, evenly over time from ``start_ns`` to ``end_ns``."""

    start_ns: int
    end_ns: int
    share: float

    def __post_init__(self) -> None:
        if self.end_ns < self.start_ns or not 0 <= self.share < 1:
            raise ValueError("a prestress loss ends at or after its start, with a share from 0 to below 1")

    def lost(self, time_ns: int) -> float:
        if time_ns >= self.end_ns:
            return self.share
        return self.share * max(time_ns - self.start_ns, 0) / max(self.end_ns - self.start_ns, 1)


@dataclass(frozen=True)
class WebCrack:
    """Diagonal cracks between two positions, and the shares of stiffness that they take there."""

    start_ns: int
    from_m: float
    to_m: float
    bending_loss: float = 0.25
    shear_loss: float = 0.5

    def __post_init__(self) -> None:
        if self.to_m <= self.from_m or not (0 <= self.bending_loss < 1 and 0 <= self.shear_loss < 1):
            raise ValueError("a web crack needs from_m below to_m, and losses from 0 to below 1")


Damage = PrestressLoss | WebCrack
