"""Commands that open records, and take results of one record away."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QApplication, QFileDialog, QWidget

from ece_core.extraction.beat_table import BeatRequest, choose_beats
from ece_core.extraction.provenance.origin import has_ids
from ece_core.extraction.recipes.command import extract_command
from ece_core.records.opening import FILE_ENDINGS
from ece_core.series.summary import summarise, summary_text
from ece_core.support.phrases import counted
from ece_core.tables.writing import write_table
from ece_gui.dialogs.base import TextDialog
from ece_gui.dialogs.download import DownloadDialog
from ece_gui.dialogs.reading import ReadingDialog
from ece_gui.exporting import TABLE_KINDS
from ece_gui.model.library import Entry
from ece_gui.model.workspace import Workspace
from ece_gui.widgets import ask_save_path


class RecordCommands:
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        self._parent, self._workspace, self._jobs = parent, workspace, workspace.jobs
        workspace.library.needs_hints.connect(self.ask_how_to_read)

    def open_files(self) -> None:
        endings = (
            f"*.{case(ending.lstrip('.'))}" for ending in FILE_ENDINGS for case in (str.lower, str.upper)
        )
        kinds = f"Records ({' '.join(endings)});;Studies, recipes and tables (*.toml *.arff);;All files (*)"
        options = QFileDialog.Option.HideNameFilterDetails
        self._workspace.open(
            QFileDialog.getOpenFileNames(
                self._parent, "Open records", self._folder(), kinds, options=options
            )[0]
        )

    def open_folder(self) -> None:
        beside = self._folder() and str(Path(self._folder()).parent)  # the next group lies beside the last
        if folder := QFileDialog.getExistingDirectory(self._parent, "Open a folder of records", beside):
            self._workspace.open([folder])

    def download(self) -> None:
        dialog = DownloadDialog(self._parent, self._jobs, self._workspace.settings)
        dialog.fetched.connect(self._workspace.open)
        dialog.open()

    def ask_how_to_read(self, entry: Entry) -> None:
        library = self._workspace.library
        alike = library.alike(entry)
        dialog = ReadingDialog(self._parent, self._jobs, entry, len(alike))

        def reopen() -> None:
            changed = []
            for each in alike if dialog.for_folder.isChecked() else [entry]:
                if each.hints != dialog.hints:
                    each.hints, each.problem = dialog.hints, ""
                    changed.append(each)
                each.is_previewed = True
            self._workspace.cohort.note_change(*changed)
            if entry in changed or library.current in changed or library.record is None:
                library.show(entry)
            for each in changed:
                each.selection = each.stretch = None

        dialog.accepted.connect(reopen)
        dialog.open()

    def read_as(self) -> None:
        entry = self._workspace.library.current
        if entry is None or entry.is_example:
            self._jobs.said.emit("An example states its own kind, rate and unit.")
        else:
            self.ask_how_to_read(entry)

    def show_details(self) -> None:
        if (record := self._workspace.library.record) is not None:
            self._jobs.submit(
                "details",
                lambda: "\n".join([summary_text(summarise(record)), *record.warnings]),
                lambda text: TextDialog(self._parent, record.title, text).show(),
                title="Reading the record",
            )

    def copy_as_command(self) -> None:
        workspace = self._workspace
        analysis = workspace.active
        obstacle = workspace.why_no_window(analysis)
        if obstacle or analysis.record is None or not analysis.features:
            self._jobs.said.emit(f"Nothing was copied. {obstacle or 'Tick at least one feature.'}")
            return
        check, verdict = analysis.determinism or (None, None)
        recipe = replace(
            analysis.recipe(),
            label=workspace.label or None,
            ids=has_ids(workspace.table.table),
            check=check.settings if check else None,
        )
        command = extract_command(
            analysis.record.source,
            recipe,
            None if workspace.cohort.table_is_temporary else workspace.table.path,
        )
        QApplication.clipboard().setText(command)
        caveat = ", which records the proposed verdict and not your decision" if verdict else ""
        self._jobs.said.emit(f"Copied the command{caveat}: {command}")

    def export_beats(self) -> None:
        marks, selection = self._workspace.marks, self._workspace.analysis.selection
        record, beats, has_lead = marks.record, marks.beats, marks.lead is not None
        if record is None or beats is None or marks.has_unsaved_edits:
            self._jobs.said.emit("Save or discard the beat edits first." if beats else "There are no beats.")
            return
        request = BeatRequest(selection.lead, selection.annotator, selection.detector, has_lead, has_lead)
        if path := ask_save_path(self._parent, "Export the beats", f"{record.name}-beats.csv", TABLE_KINDS):
            self._jobs.submit(
                f"beats {path}",
                lambda: write_table(path, request.layout, choose_beats(record, request).measure().rows()),
                lambda count: self._jobs.said.emit(f"Wrote {counted(count, 'beat')} to {path}."),
                title="Fitting the beats",
            )

    def _folder(self) -> str:
        entry = self._workspace.library.current
        return "" if entry is None or entry.is_example else entry.folder
