"""The values of the selection's surrogates. They cost forty times its own, so they wait for a pause."""

from PySide6.QtCore import QObject, QTimer, Signal

from ece_core.features.declaration import Outcome
from ece_core.features.z_scores import evaluate_with_z_scores
from ece_core.support.tasks import report_progress
from ece_gui.jobs import JobRunner, send_partial
from ece_gui.model.analysis import Analysis
from ece_gui.model.settings import Settings

_KEY = "surrogates"
_PAUSE_MS = 250
MOST_POINTS_UNASKED = 5000


class Surrogates(QObject):
    changed = Signal()

    def __init__(self, jobs: JobRunner, analysis: Analysis, settings: Settings) -> None:
        super().__init__()
        self._jobs, self._analysis, self._settings = jobs, analysis, settings
        # By feature: the plain outcome, and the one with z-scores.
        self._known: dict[str, tuple[Outcome, Outcome]] = {}
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.compute)
        analysis.computed.connect(self._follow)

    @property
    def is_due(self) -> bool:
        return self._pause.isActive() or self._jobs.is_busy(_KEY)

    def of(self, feature_id: str) -> Outcome | None:
        outcome = self._analysis.outcomes.get(feature_id)
        if self._analysis.z_scores:
            return outcome
        plain, with_scores = self._known.get(feature_id, (None, None))
        return with_scores if plain is outcome else None

    def missing(self) -> list[str]:
        return [item.id for item in self._analysis.features if item.nonlinear and self.of(item.id) is None]

    def compute(self) -> None:
        analysis, series = self._analysis, self._analysis.series
        if series is None or not analysis.is_complete:
            return
        wanted = [
            (item, analysis.parameters_of(item), analysis.outcomes[item.id])
            for item in analysis.features
            if item.id in self.missing()
        ]

        def work() -> None:
            for done, (item, parameters, plain) in enumerate(wanted):
                report_progress(done / len(wanted), item.name)
                send_partial((item.id, plain, evaluate_with_z_scores(item, series, parameters)))

        def ended(_: object) -> None:
            self.changed.emit()

        self._jobs.submit(_KEY, work, ended, title="Surrogates", partial=self._take)
        self.changed.emit()

    def stop(self) -> None:
        self._pause.stop()
        self._jobs.drop(_KEY)

    def _follow(self) -> None:
        analysis = self._analysis
        self.stop()
        is_ready = analysis.is_awake and analysis.is_complete and not analysis.dragging
        is_small = analysis.series is not None and len(analysis.series.values) <= MOST_POINTS_UNASKED
        if self._settings.surrogate_bands and is_ready and is_small and self.missing():
            self._pause.start()

    def _take(self, result: tuple[str, Outcome, Outcome]) -> None:
        self._known[result[0]] = result[1:]
        self.changed.emit()
