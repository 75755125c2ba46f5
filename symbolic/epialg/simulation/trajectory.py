"""The course of a simulation."""

from dataclasses import dataclass

import numpy as np

from epialg.errors import EpialgError, InputError, nearest


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` has a row for each of the `times` and a column for each of the `compartments`.

    `trajectory["I"]` is one compartment's column.
    """

    times: np.ndarray
    states: np.ndarray
    compartments: tuple[str, ...]

    def __getitem__(self, compartment: object) -> np.ndarray:
        name = str(compartment)
        if name not in self.compartments:
            hint = nearest(name, self.compartments)
            raise InputError(f"the model has no compartment '{name}'", hint=hint)
        return self.states[:, self.compartments.index(name)]

    def csv(self) -> str:
        """A column for the time, then one for each compartment."""
        time = "time"
        while time in self.compartments:
            time += "_"
        rows = np.column_stack([self.times, self.states]).tolist()
        lines = [(time, *self.compartments), *((f"{value:.9g}" for value in row) for row in rows)]
        return "".join(",".join(line) + "\n" for line in lines)


class SimulationStopped(EpialgError):
    """The equations leave their meaning at `time`; `trajectory` is the course up to then."""

    def __init__(self, event: str, compartment: str, trajectory: Trajectory) -> None:
        self.time = float(trajectory.times[-1])
        self.compartment = compartment
        self.trajectory = trajectory
        super().__init__(f"at time {self.time:.5g}, {compartment} {event}")
