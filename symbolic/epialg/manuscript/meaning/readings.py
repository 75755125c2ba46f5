"""The ways to read a statement. A reading is one option for each choice that comes up."""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from epialg.manuscript.unclear import Unclear

Trail = dict[Hashable, tuple[Sequence[Any], Any]]  # for each choice: its options, and that taken

_MAX_READINGS = 200


class Reading:
    def __init__(
        self, offered: Mapping[Hashable, Sequence[Any]], picks: Mapping[Hashable, int]
    ) -> None:
        """`offered` has the options of the choices that the judge sets, as the order of rows."""
        self.offered = offered
        self.picks = picks
        self.trail: Trail = {}

    def choose(self, key: Hashable, options: Sequence[Any] = ()) -> Any:
        options = self.offered.get(key, options)
        self.trail[key] = (options, options[self.picks.get(key, 0)])
        return options[self.picks.get(key, 0)]

    def taken(self, key: Hashable) -> Any:
        """The option taken, or None if the choice has not come up."""
        return self.trail[key][1] if key in self.trail else None

    def again(self) -> "Reading":
        return Reading(self.offered, self.picks)


def readings(offered: Mapping[Hashable, Sequence[Any]]) -> Iterator[Reading]:
    """Those nearest to the likeliest come first. Each must be used before the next is drawn."""
    queue: deque[dict[Hashable, int]] = deque([{}])
    for _ in range(_MAX_READINGS):
        if not queue:
            return
        reading = Reading(offered, queue.popleft())
        yield reading
        settled = dict(reading.picks)
        for key, (options, _taken) in reading.trail.items():
            if key not in settled:
                queue += [{**settled, key: pick} for pick in range(1, len(options))]
                settled[key] = 0
    if queue:
        raise Unclear("it can be read in too many ways; add brackets after each slash")
