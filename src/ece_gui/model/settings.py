"""What the app remembers from one start to the next, in a versioned JSON file."""

import contextlib
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ece_core.support.files import write_atomically
from ece_core.support.folders import data_folder

FORMAT_VERSION = 1
_MOST_RECENT = 10


@dataclass
class Settings:
    theme: str = "system"
    recent: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)  # typed by the user
    records: list[dict[str, Any]] = field(default_factory=list)  # each as `Entry.stored` gives it
    current: int = 0
    table: str = ""
    weka: str = ""
    physionet_url: str = ""
    layout: dict[str, str] = field(default_factory=dict)  # Qt's geometry in base64, and the pages' shares
    surrogate_bands: bool = True

    def remember(self, source: str) -> None:
        self.recent = [source, *(each for each in self.recent if each != source)][:_MOST_RECENT]


def settings_path() -> Path:
    return data_folder() / "settings.json"


def load_settings() -> tuple[Settings, str]:
    """The settings, and a sentence if the file could not be used. Such a file is set aside, not lost."""
    path, settings = settings_path(), Settings()
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT_VERSION:
            raise ValueError("a later release wrote them")
        for item in fields(Settings):
            value = stored.get(item.name, getattr(settings, item.name))
            if type(value) is not type(getattr(settings, item.name)):
                raise ValueError(f"{item.name} is of the wrong kind")
            setattr(settings, item.name, value)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, KeyError, TypeError) as error:
        kept = path.with_suffix(".unread.json")
        with contextlib.suppress(OSError):
            path.replace(kept)
        return Settings(), f"The settings could not be read ({error}), and are kept as {kept}."
    return settings, ""


def settings_text(settings: Settings) -> str:
    return json.dumps({"format": FORMAT_VERSION, **asdict(settings)}, indent=1)


def save_settings(text: str) -> None:
    settings_path().parent.mkdir(parents=True, exist_ok=True)
    write_atomically(settings_path(), text.encode())
