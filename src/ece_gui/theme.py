"""Light and dark colours. Widgets read them from their palette, and redraw when it changes."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from ece_core.support.charts import PALETTE, Tone

THEMES = ("system", "light", "dark")

_Role = QPalette.ColorRole
_COLOURS = {  # light, dark
    _Role.Window: ("#f3f4f6", "#24272c"),
    _Role.WindowText: ("#1b1f24", "#e4e7eb"),
    _Role.Base: ("#ffffff", "#17191d"),
    _Role.AlternateBase: ("#f6f7f9", "#1e2126"),
    _Role.Text: ("#1b1f24", "#e4e7eb"),
    _Role.PlaceholderText: ("#666e79", "#98a0ab"),
    _Role.Button: ("#f7f8fa", "#2b2f35"),
    _Role.ButtonText: ("#1b1f24", "#e4e7eb"),
    _Role.Highlight: ("#0072b2", "#2b7cb3"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Accent: ("#0072b2", "#56b4e9"),
    _Role.ToolTipBase: ("#ffffff", "#33373e"),
    _Role.ToolTipText: ("#1b1f24", "#e4e7eb"),
    _Role.Link: ("#0072b2", "#56b4e9"),
}
# The hues of the charts' palette, light enough for a dark ground.
_DARK_PALETTE = (
    "#3F9BDC", "#F07E3A", "#2DBE92", "#DB8FBA", "#F0C94A", "#A6DCF7", "#C2557F", "#B5B548", "#9A8CE6",
)  # fmt: skip
NORMAL_TONE = 2
UNCLASSIFIED = "•"  # stands for a beat that nobody has labelled
_RHYTHM_TONES: dict[str, Tone] = {
    **dict.fromkeys(("N", "NSR", "SR"), NORMAL_TONE),
    **dict.fromkeys(("VT", "VA", "IVR"), 1),
    **dict.fromkeys(("VF", "VFIB", "VFL"), 3),
    **dict.fromkeys(("AFIB", "AFL", "SVTA", "AB"), 4),
    **dict.fromkeys(("NOISE", "unreadable"), "muted"),
}
_BEAT_TONES: dict[str, Tone] = {
    **dict.fromkeys(f"NLRej{UNCLASSIFIED}", "muted"),
    **dict.fromkeys("AaJS", 0),
    **dict.fromkeys("VEr", 1),
}


def apply_theme(choice: str) -> None:
    dark_system = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = choice == "dark" or (choice == "system" and dark_system)
    palette = QPalette(QColor(_COLOURS[_Role.Button][dark]), QColor(_COLOURS[_Role.Window][dark]))
    for role, pair in _COLOURS.items():
        palette.setColor(role, QColor(pair[dark]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#737a84" if dark else "#9aa1ab"))
    _solid.cache_clear()
    QApplication.setPalette(palette)
    # Fusion outlines a tick box in a darker shade of the background, which a dark theme would hide.
    palette.setColor(_Role.Window, QColor("#a9b0ba" if dark else "#d5d9df"))
    for class_name in ("QCheckBox", "QTreeWidget"):
        QApplication.setPalette(palette, class_name)  # type: ignore[arg-type]  # the stubs ask for bytes


def is_dark() -> bool:
    return background().lightness() < 128


def background() -> QColor:
    return QApplication.palette().color(_Role.Base)


@cache
def _solid(tone: Tone) -> QColor:
    if isinstance(tone, str) and tone.startswith("#"):
        return QColor(tone)
    if not isinstance(tone, int):
        return QApplication.palette().color(_Role.Text if tone == "ink" else _Role.PlaceholderText)
    return QColor((_DARK_PALETTE if is_dark() else PALETTE)[tone % len(PALETTE)])


def colour(tone: Tone, opacity: float = 1.0) -> QColor:
    result = _solid(tone).toRgb()  # a copy, and far quicker than the constructor's
    result.setAlphaF(opacity)
    return result


def faded(ink: QColor) -> QColor:
    """An opaque tint, for a line so dense that it fills an area."""
    ground = background()
    pairs = ((ink.red(), ground.red()), (ink.green(), ground.green()), (ink.blue(), ground.blue()))
    return QColor(*((2 * own + other) // 3 for own, other in pairs))


def grid_colour(major: bool) -> QColor:
    """The red of ECG paper."""
    return QColor((("#fbe9e7", "#f3c4bf"), ("#2a2326", "#523538"))[is_dark()][major])


def rhythm_tone(rhythm: str) -> Tone:
    return _RHYTHM_TONES.get(rhythm, 5)


def beat_tone(label: str) -> Tone:
    return _BEAT_TONES.get(label, 3)
