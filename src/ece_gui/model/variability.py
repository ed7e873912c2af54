"""The window of the HRV page: normal intervals over a stretch of time."""

from dataclasses import replace

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.records.lookup import record_events
from ece_core.records.model import Event, Record
from ece_core.series.selection import Selection
from ece_core.series.times import seconds_of, time_text
from ece_core.survey.summary import cleanest_stretch
from ece_gui.jobs import JobRunner
from ece_gui.model.analysis import Analysis
from ece_gui.model.findings import survey_for

FIVE_MINUTES = 300.0
CLEANEST, WHOLE, CHOSEN = "cleanest", "whole", "chosen"
HRV_FEATURES = ("hrv_time", "hrv_freq", "poincare", "dfa", "sampen")
# One choice of these holds on every page.
SHARED = ("lead", "annotator", "detector", "rhythm_annotator", "exclude")
_SEARCH = "cleanest stretch"


class Variability(Analysis):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__(jobs, "hrv", Selection(series="nn", points=time_text(FIVE_MINUTES)), HRV_FEATURES)
        self.is_awake = False
        self.mode = CLEANEST
        self.duration = 0.0
        self.events: list[Event] = []
        self._must_search = False

    @property
    def is_searching(self) -> bool:
        return self._jobs.is_busy(_SEARCH)

    @property
    def stretch(self) -> tuple[float, float] | None:
        selection = self.selection
        start, length = (
            seconds_of(each) if each != "all" else None for each in (selection.start, selection.points)
        )
        return self.span if start is None or length is None else (start, start + length)

    def show_beats_of(
        self, record: Record | None, duration: float, shared: Selection, stretch: tuple[float, float] | None
    ) -> None:
        self.record, self.duration, self.source, self.span, self.events = record, duration, None, None, []
        self.selection = replace(self.selection, **{name: getattr(shared, name) for name in SHARED})
        self._jobs.drop("events")
        if record is not None:
            self._jobs.submit("events", lambda: record_events(record), self._take_events, lambda _: None)
        if stretch is None:
            self.choose(CLEANEST)
        else:
            self.move(*stretch)

    def share(self, shared: Selection) -> None:
        self.change(**{name: getattr(shared, name) for name in SHARED})

    def choose(self, mode: str) -> None:
        """Until the cleanest five minutes are found, the first stand in."""
        is_short = self.duration <= FIVE_MINUTES
        self.mode, self._must_search = mode, mode == CLEANEST and not is_short
        self._jobs.drop(_SEARCH)
        self._search()
        points = "all" if mode == WHOLE or is_short else time_text(FIVE_MINUTES)
        self.select(replace(self.selection, start=0, points=points))

    def wake(self, awake: bool) -> None:
        self.is_awake = awake
        self._search()
        super().wake(awake)

    def moved(self, start: float, stop: float | None = None) -> Selection | None:
        """In whole seconds, as people report a stretch."""
        length = (
            seconds_of(self.selection.points) if self.selection.points != "all" else None
        ) or FIVE_MINUTES
        stop = None if self.snaps and isinstance(self.table_length, str) else stop
        if stop is None and self.snaps:
            length = seconds_of(self.table_length or 0) or length
        length = min(max(round(length if stop is None else stop - start), 1), int(self.duration) or 1)
        start = max(0, min(round(start), int(self.duration) - length))
        self._leave_the_search()
        return replace(self.selection, start=time_text(start), points=time_text(length))

    def adopt(self, recipe: Recipe) -> None:
        self._leave_the_search()
        super().adopt(recipe)

    def step(self, by: int) -> None:
        self._leave_the_search()
        super().step(by)

    def _carried_place(self, selection: Selection) -> tuple[Selection, None]:
        return selection, None  # times mean the same whatever the beats are

    def _leave_the_search(self) -> None:
        self.mode, self._must_search = CHOSEN, False
        self._jobs.drop(_SEARCH)

    def _search(self) -> None:
        record, selection = self.record, self.selection
        if record is None or not (self.is_awake and self._must_search):
            return

        def found(stretch: tuple[float, float]) -> None:
            if stretch[0]:
                self.select(replace(self.selection, start=time_text(stretch[0])))
            self.chosen.emit()

        def failed(_: Exception) -> None:  # the window itself names the cause
            self.mode = CHOSEN
            self.chosen.emit()

        self._must_search = False
        self._jobs.submit(
            _SEARCH,
            lambda: cleanest_stretch(survey_for(record, selection), FIVE_MINUTES),
            found,
            failed,
            title="Looking for the cleanest five minutes",
        )

    def _take_events(self, events: list[Event]) -> None:
        self.events = events
        self.chosen.emit()
