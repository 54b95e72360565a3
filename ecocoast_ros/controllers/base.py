"""What a controller must do. Ours and users' are made and called alike."""

from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.road import Road
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.problem import Solution

LONG_PREVIEW_M = 2000.0


class Controller:
    """Decides the next steps. It may raise NoFeasiblePlan, and the rest of its last plan is then used."""

    needs_preview = True  # without a fresh one, control is handed back
    needs_whole_road = False  # `prepare` is called
    follows_leader = False  # behind one, it keeps control below the lowest speed

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()

    @classmethod
    def preview_m(cls, settings: Settings) -> float:
        """How much road it wants to see, unless the parameter `preview_m` says otherwise."""
        return settings.horizon_m

    def prepare(self, road: Road) -> None:
        """Look at the whole road before departure."""

    def decide(self, situation: Situation) -> Solution:
        """A plan for one or more of the situation's steps, from the first."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forget the past: the driver has had control."""
