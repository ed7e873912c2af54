"""Build the Windows installer in dist/, on Linux. It needs Debian's nsis, and micromamba.

Run it with the project's own Python, which has the build tools.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

from windows_python import (
    BUILD,
    ROOT,
    as_in_windows,
    install,
    qt_for_wine,
    require,
    wait_for_wine,
    windows_python,
    wine,
)

from ece_core import __version__

# What no run needs, by the folder that holds it: build files, tests, and Qt's QML, tools and software OpenGL.
_LEFT_OUT = {
    "*": ("*.pdb", "*.lib", "*.pyi", "__pycache__"),
    "python": ("conda-meta", ".stamp", "include", "Tools"),
    "PySide6": (
        "qml", "Qt*Qml*", "Qt*Quick*", "Qt*Designer*", "Qt6Labs*", "Qt6Lottie*", "pyside6qml*", "*.exe",
        "opengl32sw.dll", "metatypes", "typesystems", "include", "glue", "translations",
    ),
}  # fmt: skip
_MAIN_JOB = (
    "extract example:sinus example:af --series nn --points 5min --step 150s "
    "--features hrv_time,sampen,quality --label-from rhythm --jobs 2 -o table.arff",
    "verify table.arff",
    "report example:henon --points 500 -o report.pdf",
)
# Opens the app without a screen, and waits for the example's values.
_OPEN_THE_APP = """
import os, sys, time
sys.path.insert(0, sys.argv[1])
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from ece_gui.dialogs.manual import manual_folder
from ece_gui.startup import open_window, prepare_application
application, window, deadline = prepare_application(), open_window([], example=True), time.time() + 300
while not window.workspace.analysis.is_complete and time.time() < deadline:
    application.processEvents()
    time.sleep(0.05)
is_whole = window.workspace.analysis.is_complete and (manual_folder() / "index.md").is_file()
window.close()
sys.exit(not is_whole)
"""


def write_icon(path: Path) -> None:
    from PIL import Image
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(256, 256, QImage.Format.Format_RGBA8888)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "src" / "ece_gui" / "icon.svg")).render(painter)
    Image.frombytes("RGBA", (256, 256), bytes(image.constBits())).save(path)


def left_out(folder: str, names: list[str]) -> set[str]:
    path = Path(folder)
    patterns = [*_LEFT_OUT["*"], *_LEFT_OUT.get(path.name, ())]
    if "numpy" not in path.parts:  # numpy.testing imports from its tests
        patterns.append("tests")
    if path.name == "python":
        patterns.append("lib")  # pip, in Linux's layout, which Windows would mix into Lib
    return {name for name in names if any(fnmatchcase(name, pattern) for pattern in patterns)}


def gather_files(folder: Path) -> None:
    shutil.copytree(windows_python(), folder / "python", ignore=left_out, copy_function=os.link)
    with tempfile.TemporaryDirectory() as wheels:
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", wheels, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        install(list(Path(wheels).glob("*.whl")), folder / "python" / "Lib" / "site-packages", "--no-deps")
    (folder / "ece.cmd").write_bytes(b'@"%~dp0python\\python.exe" -I -m ece_core %*\r\n')
    (folder / "LICENSE.txt").write_text((ROOT / "LICENSE").read_text("utf-8"), "utf-8", newline="\r\n")
    write_icon(folder / "icon.ico")


def build(compresses: bool) -> Path:
    require("makensis")
    installer = ROOT / "dist" / f"ece-workbench-{__version__}-setup.exe"
    installer.parent.mkdir(exist_ok=True)
    windows_python()
    with tempfile.TemporaryDirectory(dir=BUILD) as files:
        gather_files(Path(files))
        given = {"VERSION": __version__, "FILES": files, "OUTPUT": installer}
        given["COMPRESS"] = "auto" if compresses else "off"
        defined = [f"-D{name}={value}" for name, value in given.items()]
        subprocess.run(["makensis", "-V2", *defined, Path(__file__).with_name("installer.nsi")], check=True)
    return installer


def expect(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(f"The installer's check failed: {failure}.")


def check(installer: Path) -> None:
    """Install it silently under Wine, do the main job, open the app, and uninstall it."""
    drive = BUILD / "wine" / "drive_c"
    folder, key = drive / "ECE check", r"HKCU\Software\Classes\.hea\OpenWithProgids"

    def is_registered() -> tuple[bool, bool]:
        has_type = wine("reg", "query", key, "/v", "ECEWorkbench.Recording") == 0
        return has_type, any(drive.glob("users/*/**/Start Menu/Programs/ECE Workbench.lnk"))

    # NSIS takes all after /D= as the folder, and no quotes, so a name with a space comes in two words.
    expect(wine(installer, "/S", r"/D=C:\ECE", "check") == 0, "it did not install")
    expect(all(is_registered()), "the file type or the Start menu entry is missing")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        for command in _MAIN_JOB:
            status = wine("cmd", "/c", "call", r"C:\ECE check\ece.cmd", *command.split(), folder=work)
            expect(status == 0, f"ece {command} gave {status}")
        expect("AFIB" in (work / "table.arff").read_text("utf-8"), "the table has no row of AF")
        expect((work / "report.pdf").read_bytes().startswith(b"%PDF"), "there is no report")
        (work / "app.py").write_text(_OPEN_THE_APP)
        python = folder / "python" / "pythonw.exe"
        status = wine(python, "-I", "app.py", as_in_windows(qt_for_wine()), folder=work)
        expect(status == 0, f"the app gave {status}")
    (folder / "mine.txt").write_text("The user's own file.")
    wine(folder / "Uninstall.exe", "/S")
    wait_for_wine()
    expect([file.name for file in folder.iterdir()] == ["mine.txt"], "uninstalling left or took too much")
    expect(not any(is_registered()), "uninstalling left the file type or the Start menu entry")
    shutil.rmtree(folder)
    print("It installs, does the main job, opens the app, and uninstalls.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="then install it under Wine, and do the main job"
    )
    parser.add_argument(
        "--quick", action="store_true", help="do not compress, which gives a larger file sooner"
    )
    args = parser.parse_args()
    installer = build(compresses=not args.quick)
    print(f"Built {installer.relative_to(ROOT)}, of {installer.stat().st_size / 1e6:.0f} MB.")
    if args.check:
        check(installer)


if __name__ == "__main__":
    main()
