"""COPASI's parameter estimation task: LSODA under its own Levenberg-Marquardt, all in C++."""

import re
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import basico
import numpy as np

from benchmarks.workloads import Workload
from hivfit.models.evaluate import Array
from hivfit.models.expression import Node, number, substitute, symbol, symbols_in, walk
from hivfit.models.printing import to_text


class Copasi:
    """Only the task itself is timed: not the model, the data file or the shared first step."""

    name, setup, solver, fewest = "COPASI", "Levenberg-Marquardt", "COPASI", 64
    stops: Sequence[float] = (1e-3, 1e-4, 1e-5, 1e-6, 1e-8)

    def __init__(self, workload: Workload) -> None:
        self.workload, system = workload, workload.system
        self.model = basico.new_model(name=workload.name)
        self.columns = [f"Values[output{index}]" for index in range(len(workload.outputs))]
        self.folder = tempfile.TemporaryDirectory()
        fixed = {
            symbol(k): number(v) for k, v in system.values.items() if k not in system.estimated
        }
        roots = substitute(
            [*system.rates, *map(system.observables.__getitem__, workload.outputs)], fixed
        )
        starts = zip(
            (*system.states, *system.estimated), (*workload.start, *workload.truth), strict=True
        )
        for name, value in starts:
            basico.add_parameter(name, float(value))
        # What several rates share is worked out once, as an assignment.
        users = [arg for node in walk(roots) for arg in node.args]
        shared: dict[Node, Node] = {}
        for node in walk(roots):
            if users.count(node) > 1 and len(symbols_in([node])) > 2:
                self._assign(f"shared{len(shared)}", substitute([node], shared)[0])
                shared[node] = symbol(f"shared{len(shared)}")
        roots = substitute(roots, shared)
        for name, rate in zip(system.states, roots, strict=False):
            basico.set_parameters(name, exact=True, type="ode", expression=_text(rate))
        for index, output in enumerate(roots[len(system.states) :]):
            self._assign(f"output{index}", output)
        self._write(workload.exact)
        basico.add_experiment("data", self.frame, file_name=str(Path(self.folder.name, "data.txt")))
        self.task = self.model.getTask(basico.T.PARAMETER_ESTIMATION)
        experiment = self.task.getProblem().getExperimentSet().getExperiment(0)
        for index in range(len(self.columns)):
            experiment.getObjectMap().setScale(index + 1, 1.0)
        basico.set_fit_parameters(
            [
                {
                    "name": f"Values[{name}].InitialValue",
                    "lower": low,
                    "upper": high,
                    "start": value,
                }
                for name, low, high, value in zip(
                    system.estimated,
                    *workload.bounds.tolist(),
                    workload.truth.tolist(),
                    strict=True,
                )
            ]
        )

    def configure(self, tolerance: float) -> None:
        self.step = 0.1 * tolerance**0.5
        method = {"Relative Tolerance": tolerance, "Absolute Tolerance": tolerance}
        basico.set_task_settings(basico.T.TIME_COURSE, {"method": method})

    def solve(self) -> Array:
        times = self.workload.times.tolist()
        course = basico.run_time_course_with_output(self.columns, values=times)
        return np.asarray(course.to_numpy().T.ravel())

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        method = {"name": basico.PE.LEVENBERG_MARQUARDT, "Tolerance": stop, "Iteration Limit": 500}
        method["Modulation"] = self.step
        settings = {
            "method": method,
            "problem": {"Calculate Statistics": False},
            "update_model": False,
        }
        basico.set_task_settings(basico.T.PARAMETER_ESTIMATION, settings)
        found, seconds = [], 0.0
        for row, start in zip(data, self._first_steps(data).tolist(), strict=True):
            self._write(row)
            for index, value in enumerate(start):
                self.task.getProblem().getOptItem(index).setStartValue(value)
            self.task.initializeRaw(0)
            begin = time.process_time()
            self.task.processRaw(True)
            seconds += time.process_time() - begin
            solution = self.task.getProblem().getSolutionVariables()
            found.append([solution.get(index) for index in range(solution.size())])
            self.task.restore()
        return np.array(found), seconds

    def _first_steps(self, data: Array) -> Array:
        """Where refits begin: one Gauss-Newton step from the truth, if that is short."""
        truth, exact = self.workload.truth, self.workload.exact
        nudged = truth * np.exp(1e-6 * np.eye(len(truth)))
        slopes = np.array([self.workload.solve(one, 1e-13) - exact for one in nudged]) / 1e-6
        steps = (data - exact) @ np.linalg.pinv(slopes)
        short = np.abs(steps).max(axis=1, keepdims=True) < 0.25
        return np.asarray(truth * np.exp(np.where(short, steps, 0)))

    def _assign(self, name: str, node: Node) -> None:
        basico.add_parameter(name, type="assignment", expression=_text(node))

    def _write(self, row: Array) -> None:
        by_output = dict(zip(self.columns, row.reshape(len(self.columns), -1), strict=True))
        self.frame = basico.model_info.pandas.DataFrame({"Time": self.workload.times, **by_output})
        self.frame.to_csv(Path(self.folder.name, "data.txt"), sep="\t", index=False)


def _text(node: Node) -> str:
    return re.sub(r"\b(?!exp\b)([A-Za-z]\w*)", r"Values[\1]", to_text([node], 10**6)[0])


def setups(workload: Workload) -> list[Copasi]:
    return [Copasi(workload)]
