"""From one mask after another to numbered individuals, and the stretches of time in which they move.

A `Tracker` takes the masks, and gives each frame's `Sighting`s. At the end it has the `Track`s and `Event`s.
"""

from .bodies import Region
from .events import Event
from .individuals import Sighting
from .pipeline import Tracker
from .settings import Settings
from .tracks import Track

__all__ = ["Event", "Region", "Settings", "Sighting", "Track", "Tracker"]
