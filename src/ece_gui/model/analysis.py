"""The selection, the window that it cuts from the record, and the features of that window."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ece_core.determinism.model import Check
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.declaration import Feature, Outcome, Value
from ece_core.features.evaluate import evaluate
from ece_core.features.z_scores import evaluate_with_z_scores
from ece_core.records.model import Hints, Record
from ece_core.series.carry import carried_over, moved_to
from ece_core.series.model import Series
from ece_core.series.presets import ECG, PRESET_SETTINGS
from ece_core.series.selection import CLEANING_FIELDS, INTERVAL_SERIES, SIGNAL, Selection, with_preset
from ece_core.series.source import SeriesSource, default_series, open_series
from ece_core.series.times import Extent, time_text
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled
from ece_gui.jobs import JobRunner, failure_text
from ece_gui.model.window_work import Place, cut_window, evaluate_all

_PAPERS_FEATURES = tuple(item.id for item in FEATURES.values() if item.from_papers)
_RENUMBERING = ("series", "lead", "annotator", "detector", "preset", "resample", "exclude", *CLEANING_FIELDS)
_DRAG_PATIENCE_S = 0.1  # a drag waits this long for one window's values before it moves on to the next
_PLAIN = Selection()


@cache
def _features_of(kind: str, is_ecg: bool) -> list[Feature]:
    return [item for item in FEATURES.values() if item.applies_to(kind, is_ecg)]


class Analysis(QObject):
    """`source`, `series` and `outcomes` always belong to `selection`: a change empties them at once."""

    chosen = Signal()  # the selection, the ticked features or their parameters changed
    cut = Signal()  # `series` or `problem` changed
    computed = Signal()  # `outcomes` changed

    def __init__(
        self,
        jobs: JobRunner,
        name: str = "",
        selection: Selection = _PLAIN,
        ticked: Iterable[str] = _PAPERS_FEATURES,
    ) -> None:
        super().__init__()
        self._jobs = jobs
        self._window_key, self._features_key = f"{name} window".strip(), f"{name} features".strip()
        self._source_key = f"{name} series".strip()
        self.record: Record | None = None
        self.selection = selection
        self.ticked = set(ticked)
        self.z_scores = False
        self.is_awake = True  # asleep, it takes note of changes and computes nothing
        self.table_shape: tuple[str, Extent] | None = None  # the series and length of the table's rows
        self.snapping = True
        self.span: tuple[float, float] | None = None  # of the last window that was cut
        self.parameters: dict[str, dict[str, Value]] = {}  # what the user set, by feature
        self.source: SeriesSource | None = None
        self.series: Series | None = None
        self.problem = ""
        self.outcomes: dict[str, Outcome] = {}
        self.failure = ""  # why some outcomes will not come
        self.determinism: tuple[Check, str] | None = None  # a finished check and the user's verdict
        self.check_settings = CheckSettings()
        self.dragging = False
        self._dragged_to: Selection | None = None
        self._place: Place | None = None  # until its series is open
        self._dropped_at: Place | None = None  # of a drag while the whole series is still being read
        self._origin: tuple[Selection, tuple[float, float]] | None = None  # before the series was switched
        # The kind, and whether it is an ECG, stand in while the next series opens, so that lists hold still.
        self._last_kind = selection.series or SIGNAL, True
        self._cut_at = 0.0
        self._drag_timer = QTimer(self, interval=4)
        self._drag_timer.timeout.connect(self._follow_drag)

    @property
    def kind(self) -> str:
        return self.selection.series or (default_series(self.record) if self.record else self._last_kind[0])

    @property
    def table_length(self) -> Extent | None:
        """The length of the table's windows, if they are of this series."""
        return self.table_shape[1] if self.table_shape and self.table_shape[0] == self.kind else None

    @property
    def snaps(self) -> bool:
        return self.snapping and self.table_length not in (None, "all")

    @property
    def applicable(self) -> list[Feature]:
        kind, is_ecg = self._last_kind
        if self.selection.series not in (None, kind):
            kind, is_ecg = self.selection.series or SIGNAL, True
        return _features_of(kind, is_ecg)

    @property
    def features(self) -> list[Feature]:
        return [item for item in self.applicable if item.id in self.ticked]

    @property
    def is_complete(self) -> bool:
        return self.series is not None and all(item.id in self.outcomes for item in self.features)

    def parameters_of(self, feature: Feature) -> dict[str, Value]:
        return resolve_parameters(feature, self.parameters.get(feature.id, {}), self.selection.preset)

    def recipe(self) -> Recipe:
        """What is set up, for this window."""
        ids = tuple(item.id for item in self.features)
        return Recipe(
            replace(self.selection, series=self.kind) if self.record else self.selection,
            self.record.hints if self.record else Hints(),
            ids,
            {name: given for name, given in self.parameters.items() if name in ids},
            z_scores=self.z_scores,
        )

    def adopt(self, recipe: Recipe) -> None:
        """Set up as a recipe says."""
        self.ticked = set(recipe.features or _PAPERS_FEATURES)
        self.parameters, self.z_scores = {}, recipe.z_scores
        for name, given in recipe.parameters.items():
            # Only departures are kept, so that choosing a preset later still takes effect.
            defaults = resolve_parameters(FEATURES[name], {}, recipe.selection.preset)
            self.parameters[name] = {key: value for key, value in given.items() if value != defaults[key]}
        self.check_settings = recipe.check or self.check_settings
        self.select(recipe.selection)

    def judge(self, series: Series | None, check: Check, verdict: str) -> None:
        """The check was asked of `series`, and may have looked at a longer window."""
        if series is self.series:
            self.determinism = check, verdict
            self.computed.emit()

    def set_theiler(self, points: int) -> None:
        """Use one Theiler window wherever there is one."""
        self.check_settings = replace(self.check_settings, theiler=points)
        for item in FEATURES.values():
            if any(parameter.name == "theiler" for parameter in item.parameters):
                self.set_parameters(item, {**self.parameters.get(item.id, {}), "theiler": points})

    def show_record(self, record: Record | None, selection: Selection | None = None) -> None:
        """Go to a record's start, or to the selection given."""
        self.record, self.source, self.span = record, None, None
        self.select(selection or (self.selection if record is None else _taken_to(record, self.selection)))

    def change(self, **choices: Any) -> None:
        """Another series stays on the same stretch of time, and another lead at the same start."""
        selection = self._consistent(replace(self.selection, **choices), choices)
        if selection == self.selection:
            return
        if choices.keys() & {"start", "points"}:
            self.select(selection, None if "start" in choices else self._place and (self._place[0], None))
        else:
            selection, place = self._carried_place(selection)
            origin = self._origin
            self.select(selection, place)
            self._origin = origin

    def use_preset(self, name: str | None) -> None:
        settings = PRESET_SETTINGS.get(name or "", {})
        selection = self._consistent(with_preset(self.selection, name), {"preset": name, **settings})
        if "points" not in settings:
            self.change(preset=name)
        else:
            moves = self.span is not None and self.selection.start != 0
            self.select(replace(selection, start=0), (self.span[0], None) if moves and self.span else None)

    def set_z_scores(self, wanted: bool) -> None:
        self.z_scores, self.outcomes = wanted, {}
        self.chosen.emit()
        self.compute()

    def select(self, selection: Selection, place: Place | None = None) -> None:
        self.selection, self._place, self._dragged_to, self._origin = selection, place, None, None
        moved = self.source and self.source.with_window(selection)
        self.source = source = moved if moved and moved.selection == selection else None
        self.series, self.problem, self.outcomes, self.failure = None, "", {}, ""
        self.determinism = None
        self._cut_at = time.monotonic()
        for key in (self._features_key, self._window_key, self._source_key):
            self._jobs.drop(key)
        if (record := self.record) is not None and self.is_awake:
            self._jobs.submit(
                self._window_key,
                source.window if source and not place else lambda: cut_window(record, selection, place),
                self._take_series,
                self._refused,
                title="Reading the series",
                partial=self._take_source,
            )
        for signal in (self.chosen, self.cut, self.computed):
            signal.emit()

    def reread(self) -> None:
        """The record's marks or beats have changed on disk."""
        self.source = None
        self.select(self.selection, self._place if self.kind == SIGNAL else self._kept_place())

    def wake(self, awake: bool) -> None:
        self.is_awake = awake
        if not awake:
            self._jobs.drop(self._features_key)
            self.computed.emit()
        elif not (self._jobs.is_busy(self._window_key) or self._jobs.is_busy(self._features_key)):
            self.resume()

    def moved(self, start: float, stop: float | None = None) -> Selection | None:
        """The selection at a moment or over a stretch, or None until the series is open."""
        if self.source is None or not self.source.length:
            return None
        selection = self.selection
        if stop is not None and self.snaps and self.table_length is not None:
            selection, stop = replace(selection, points=self.table_length), None
        return moved_to(self.source, selection, start, stop)

    def drag(self, start: float, stop: float | None = None) -> None:
        """Like `move`, but only as often as the values can follow."""
        self.dragging = True
        self._dragged_to = self.moved(start, stop)
        self._dropped_at = None if self._dragged_to else (start, stop)
        self._drag_timer.start()
        self._follow_drag()

    def drop(self) -> None:
        self.dragging = False
        self._drag_timer.stop()
        place, self._dropped_at = self._dropped_at, None
        if place is not None:
            self.move(*place)
        elif self._dragged_to is not None and self._dragged_to != self.selection:
            self.select(self._dragged_to)
        else:
            for signal in (self.chosen, self.cut, self.computed):
                signal.emit()

    def move(self, start: float, stop: float | None = None) -> None:
        """Move the window to a moment, or with `stop` lay it over a stretch."""
        if (selection := self.moved(start, stop)) is not None:
            self.select(selection)
        elif self.source is None:
            self.select(self.selection, (start, None if self.snaps else stop))

    def step(self, by: int) -> None:
        """Go to the next window of the same length, or the one before."""
        if self.source is None:
            if self._jobs.is_busy(self._source_key):
                self._jobs.said.emit("The rest of the series is still being read.")
            return
        try:
            first, stop = self.source.bounds()
            start: Extent = stop if by > 0 else max(0, 2 * first - stop)
            if (
                self.kind != SIGNAL
                and self.selection.points != "all"
                and isinstance(self.selection.points, str)
            ):
                length, given = float(self.selection.points[:-1]), self.selection.start
                start = time_text(max(0.0, (self.source.span()[0] if given else 0.0) + by * length))
            target = replace(self.selection, start=start)
            self.source.with_window(target).bounds()
        except EceError:
            self._jobs.said.emit("There is no further whole window in this record.")
        else:
            self.select(target)

    def tick(self, ids: Iterable[str]) -> None:
        self.ticked = set(ids)
        self.chosen.emit()
        self.compute()

    def set_parameters(self, feature: Feature, given: Mapping[str, Value]) -> None:
        self.parameters[feature.id] = dict(given)
        self.outcomes.pop(feature.id, None)
        self.chosen.emit()
        self.compute()

    def compute(self) -> None:
        """Compute the ticked features that have no outcome yet."""
        self.failure = ""
        self._jobs.drop(self._features_key)
        measure = evaluate_with_z_scores if self.z_scores else evaluate
        wanted = [(item, self.parameters_of(item)) for item in self.features if item.id not in self.outcomes]
        if (series := self.series) is not None and wanted and self.is_awake:
            self._jobs.submit(
                self._features_key,
                lambda: evaluate_all(measure, series, wanted),
                self._take_outcomes,
                self._stopped,
                title="Computing features",
                partial=self._take_outcomes,
            )
        self.computed.emit()

    def resume(self) -> None:
        """Go on with what was cancelled."""
        if self.series is None:
            self.select(self.selection, self._place)
        else:
            self.compute()

    def _consistent(self, selection: Selection, given: Mapping[str, object]) -> Selection:
        """Without the choices that were made for another series."""
        kind = selection.series or self.kind
        dropped = [*(("baseline_filter", "mains_filter") if kind != SIGNAL else ())]
        dropped += CLEANING_FIELDS if kind != "nn" else ()
        if kind != self.kind:
            names_a_series = "series" in PRESET_SETTINGS.get(selection.preset or "", {})
            dropped += [name for name in ("resample", *["preset"] * names_a_series) if name not in given]
        return replace(selection, **{name: getattr(_PLAIN, name) for name in dropped})

    def _kept_place(self) -> Place | None:
        """Where the window stays when the points of its series are counted anew. A time needs no help."""
        start = self.selection.start
        if self._place or self.span is None or isinstance(start, str) or not start:
            return self._place
        # The beat that opens the first interval closes the one before, which is not in the window.
        return self.span[0] + 1e-4 * (self.kind in INTERVAL_SERIES), None

    def _carried_place(self, selection: Selection) -> tuple[Selection, Place | None]:
        """Where a window belongs once its points are counted anew."""
        old, span = self.selection, self.span
        if span is None or all(getattr(old, name) == getattr(selection, name) for name in _RENUMBERING):
            return selection, self._place
        if (selection.series or self.kind, selection.resample) == (self.kind, old.resample):
            return selection, self._kept_place()
        self._origin = origin, span = self._origin or (replace(old, series=self.kind), span)
        if all(getattr(origin, name) == getattr(selection, name) for name in _RENUMBERING):
            return replace(selection, start=origin.start, points=origin.points), None
        if isinstance(origin.points, int):
            return selection, span
        return replace(selection, points=origin.points), (span[0], None) if origin.start else None

    def _follow_drag(self) -> None:
        ready = self.is_complete or time.monotonic() - self._cut_at > _DRAG_PATIENCE_S
        if ready and self._dragged_to is not None and self._dragged_to != self.selection:
            self.select(self._dragged_to)

    def _take_source(self, source: SeriesSource) -> None:
        self.source, self.selection, self._place = source, source.selection, None
        self._last_kind = source.kind, source.is_ecg
        self.chosen.emit()

    def _take_series(self, series: Series) -> None:
        self.series, self.span = series, series.span
        if self.source is None:
            self._last_kind = series.kind, series.is_ecg
            record, selection = series.record, series.selection
            if self._place:
                self.selection, self._place = selection, None
                self.chosen.emit()
            self._jobs.submit(self._source_key, lambda: open_series(record, selection), self._take_source)
        self.compute()
        self.cut.emit()

    def _refused(self, error: Exception) -> None:
        self.problem = failure_text(error)
        self.failure = self.problem if isinstance(error, Cancelled) else ""
        self.chosen.emit()
        self.cut.emit()
        self.computed.emit()

    def _take_outcomes(self, outcomes: dict[str, Outcome]) -> None:
        self.outcomes.update(outcomes)
        self.computed.emit()

    def _stopped(self, error: Exception) -> None:
        self.failure = failure_text(error)
        self.computed.emit()


def _taken_to(record: Record, selection: Selection) -> Selection:
    """The ECG preset stays behind where there is no ECG, and a length in time where there is no time."""
    if selection.preset == ECG and not any(lead.is_ecg for lead in record.leads):
        selection = replace(
            selection, **{name: getattr(_PLAIN, name) for name in ("preset", *PRESET_SETTINGS[ECG])}
        )
    is_timeless = bool(record.leads) and record.leads[0].fs is None
    if is_timeless and selection.points != "all" and not isinstance(selection.points, int):
        selection = replace(selection, points=_PLAIN.points)
    return carried_over(selection, record)
