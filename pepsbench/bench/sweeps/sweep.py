"""From a sweep's settings to its cases."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from pepsbench.bench.case import Call, Case
from pepsbench.bench.execution.plan import check_case_count
from pepsbench.bench.fingerprint import digest
from pepsbench.bench.models import model_for
from pepsbench.bench.options import checked_options
from pepsbench.bench.settings import StateSettings, from_text
from pepsbench.bench.state import State
from pepsbench.bench.sweeps.measure import Measurement, measurement
from pepsbench.bench.sweeps.placeholders import fill, fill_values, placeholders
from pepsbench.bench.sweeps.settings import SweepSettings
from pepsbench.bench.sweeps.states import Member, Source, members
from pepsbench.bench.validation import advice
from pepsbench.errors import InputError, NotApplicable
from pepsbench.methods.cost import Cost
from pepsbench.methods.prepare import prepared_for
from pepsbench.methods.registry import make_algorithm
from pepsbench.models.hamiltonians import Model
from pepsbench.network.cell import Network

MAX_NAME_BYTES = 100

Point = Mapping[str, Any]
"""One value for each parameter."""


class Combination(NamedTuple):
    """One row of the sweep's table."""

    case: Case
    refusal: str | None
    """Why the method does not apply; such a case is not run."""


@dataclass(frozen=True)
class Sweep:
    name: str
    settings: SweepSettings
    sources: Sequence[Source]

    @classmethod
    def of(cls, name: str, settings: SweepSettings, named: Mapping[str, StateSettings]) -> "Sweep":
        """`named` are the config's own `states`."""
        _check_name(name)
        sweep = cls(name, settings, [_source(entry, named) for entry in settings.states])
        sweep._check_parameters_are_used()
        return sweep

    @property
    def tables(self) -> tuple[str, str, str]:
        """Of the cases, of their iterations, and of exact curves."""
        return self.name, f"{self.name}_traces", f"{self.name}_exact"

    @property
    def cases(self) -> list[Case]:
        """Those to run."""
        return [case for case, refusal in self.combinations if refusal is None]

    @cached_property
    def combinations(self) -> list[Combination]:
        """Reads the states."""
        try:
            return list(self._combine())
        except InputError as error:
            raise InputError(f"sweep {self.name!r}: {error}") from error

    @property
    def digest(self) -> str:
        """Of what the tables show and neither the config nor a shard's name holds."""
        rows = {(c.state and c.state.label, c.method, why): None for c, why in self.combinations}
        return digest(list(rows))

    def _combine(self) -> Iterator[Combination]:
        states: dict[Member, State] = {}
        latest: dict[Any, Case] = {}
        obstacles: dict[str, set[str | None]] = defaultdict(set)
        for member, point in self._problems():
            state = states.setdefault(member, member.state())
            model = self._model(state, point)
            wanted = self._measurements(state, model, point)
            for column, found in wanted:
                obstacles[column].add(found.obstacle)
            possible = [found for _, found in wanted if found.obstacle is None]
            labels = {"family": member.family, "model": str(model or ""), **self._as_columns(point)}
            for case, refusal in self._cold_cases(state, point, possible, labels):
                if self.settings.warm_start is not None and refusal is None:
                    chain = self._chain(case, point)
                    latest[chain] = case = replace(
                        case, start=_if_it_fits(latest.get(chain), state)
                    )
                yield Combination(case, refusal)
        for column, reasons in obstacles.items():
            if None not in reasons:
                reason = min(map(str, reasons))
                raise InputError(f"none of its states has {column!r}, which {reason}")

    def _cold_cases(
        self, state: State, point: Point, measure: list[Measurement], labels: dict[str, Any]
    ) -> Iterator[Combination]:
        """Methods × χ × seeds, on one state at one point."""
        settings = self.settings
        case = partial(
            Case,
            state,
            tol=settings.tol,
            max_iterations=settings.max_iterations,
            max_seconds=settings.max_seconds,
            treatment=settings.treatment,
            measure=tuple(each.call for each in measure),
            timed=settings.is_timed,
        )
        for variant in settings.methods:
            method, own = variant.method, {"label": variant.name, **labels}
            options = checked_options(method, fill_values(variant.options, point))
            refusal = _refusal(method, options, state.load(), settings.gauge)
            for chi in sorted(settings.chi):
                costs = _costs(measure, state, method, chi)
                too_large = make_algorithm(method, options).chi_refusal(state.load(), chi)
                for seed in settings.seeds:
                    cold = case(chi, method, options, seed=seed, labels=own, measure_costs=costs)
                    yield Combination(cold, refusal or too_large)

    def _measurements(
        self, state: State, model: Model | None, point: Point
    ) -> list[tuple[str, Measurement]]:
        """Each with its column."""
        network = state.load()
        return [
            (m.column, measurement(m.name, m.column, fill_values(m.options, point), network, model))
            for m in self.settings.measure
        ]

    def _model(self, state: State, point: Point) -> Model | None:
        if "energy" not in self.settings.columns.values():
            return None
        return model_for(state, self.settings.model and fill(self.settings.model, point))

    def _problems(self) -> list[tuple[Member, Point]]:
        """Patterns are counted before any state is read."""
        settings, parameters = self.settings, self.settings.parameters
        each = len(settings.chi) * len(settings.methods) * len(settings.seeds)
        problems: dict[tuple[Member, tuple[Any, ...]], Point] = {}
        for source in self.sources:
            for values in itertools.product(*parameters.values()):
                point = dict(zip(parameters, values, strict=True))
                problems |= {(member, values): point for member in members(source, point)}
                check_case_count(each * len(problems))
        return _told_apart([(member, point) for (member, _), point in problems.items()])

    def _chain(self, case: Case, point: Point) -> tuple[Any, ...]:
        """What the cases that start from one another have in common."""
        axes = {**point, "chi": case.chi}
        others = [value for axis, value in axes.items() if axis != self.settings.warm_start]
        return (case.labels["family"], case.labels["label"], case.seed, *others)

    def _as_columns(self, point: Point) -> dict[str, Any]:
        return {name: self._column_values[name][value] for name, value in point.items()}

    @cached_property
    def _column_values(self) -> dict[str, dict[Any, Any]]:
        """A parameter's column holds numbers, truth values or text, but no mixture."""
        columns = {}
        for name, values in self.settings.parameters.items():
            read = [from_text(value) for value in values]
            kinds = set(map(type, read))
            if len(kinds) > 1:
                read = list(map(float, read) if kinds == {int, float} else map(str, values))
            columns[name] = dict(zip(values, read, strict=True))
        return columns

    def _check_parameters_are_used(self) -> None:
        settings, where = self.settings, f"sweeps.{self.name}"
        files = [*(source.settings.source for source in self.sources), settings.model or ""]
        options = [[m.options for m in settings.methods], [m.options for m in settings.measure]]
        unknown = placeholders([options, [text for text in files if not os.path.lexists(text)]])
        for name in sorted(unknown - settings.parameters.keys()):
            hint = advice(name, settings.parameters)
            raise InputError(f"{where}: {{{name}}} is none of its parameters{hint}")
        for name in sorted(settings.parameters.keys() - placeholders([files, options])):
            raise InputError(
                f"{where}: nothing uses the parameter {name!r}; write {{{name}}} in a state, "
                "the model or an option"
            )


def _check_name(name: str) -> None:
    """It begins the names of files."""
    is_path = "/" in name or name.startswith(".")
    if is_path or not name.strip() or not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
        raise InputError(
            f"sweeps: {name!r:.60} cannot name a file; give up to {MAX_NAME_BYTES} printable "
            "characters, with no / and no dot in front"
        )


def _source(entry: StateSettings, named: Mapping[str, StateSettings]) -> Source:
    if entry.source not in named:
        return Source(entry)
    changed = entry.model_dump(exclude_unset=True, exclude={"source"})
    return Source(named[entry.source].model_copy(update=changed), entry.source)


def _told_apart(problems: list[tuple[Member, Point]]) -> list[tuple[Member, Point]]:
    """Refuses one name for two states, such as a file that is read in two leg orders."""
    seen: dict[tuple[Any, ...], Member] = {}
    for member, point in problems:
        if seen.setdefault((member.family, *point.values()), member) != member:
            raise InputError(
                f"two of its states are called {member.family!r}; name them under the config's "
                "own `states`"
            )
    return problems


def _refusal(method: str, options: Mapping[str, Any], network: Network, gauge: str) -> str | None:
    algorithm = make_algorithm(method, options)
    with suppress(NotApplicable):  # What applies as given needs no search for a gauge.
        algorithm.check(network)
        return None
    try:
        algorithm.check(prepared_for(algorithm, network, gauge).network)
    except NotApplicable as reason:
        return str(reason)
    return None


def _costs(wanted: Sequence[Measurement], state: State, method: str, chi: int) -> dict[Call, Cost]:
    return {each.call: cost for each in wanted if (cost := each.cost(state.load(), method, chi))}


def _if_it_fits(start: Case | None, state: State) -> Case | None:
    """Where the tensors change their shape, as along D, the next case starts cold."""

    def shapes(each: State) -> list[list[tuple[int, ...]]]:
        return [[tensor.shape for tensor in row] for row in each.load().tensors]

    return start if start and start.state and shapes(start.state) == shapes(state) else None
