"""Naming the system libraries that Qt needs on Linux, before Qt aborts or blames the wrong one."""

import ctypes
import os
import shutil
import sys

# For each library, its package on Debian, Fedora and Arch.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "mesa-libEGL", "libglvnd"),
    "libGL.so.1": ("libgl1", "mesa-libGL", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
}
_INSTALLERS = ("apt-get install", "dnf install", "pacman -S")


def why_qt_cannot_start() -> str | None:
    """What stops the app from opening here, and how to mend it."""
    if sys.platform != "linux":
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    wayland = bool(os.environ.get("WAYLAND_DISPLAY"))
    on_x11 = platform.startswith("xcb") or not (platform or wayland)
    needed = _ALWAYS | (_FOR_X11 if on_x11 else {})
    if missing := [name for name in needed if not _loads(name)]:
        system = next((i for i, command in enumerate(_INSTALLERS) if shutil.which(command.split()[0])), 0)
        packages = " ".join(dict.fromkeys(needed[name][system] for name in missing))
        return (
            f"The app needs system libraries that are missing: {', '.join(missing)}. Install them with\n"
            f"    sudo {_INSTALLERS[system]} {packages}"
        )
    if on_x11 and not os.environ.get("DISPLAY"):
        return "There is no display to open the app on (DISPLAY is not set). The ece command needs none."
    return None


def _loads(name: str) -> bool:
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True
