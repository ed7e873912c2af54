"""Each parser on files that are cut, corrupted or made to expand: a clear refusal, and no made-up value."""

import datetime
import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest

from ece_core.records.lookup import beat_annotator, duration, record_events
from ece_core.records.opening import find_records, open_record
from ece_core.records.workbook import read_sheets
from ece_core.support.errors import EceError
from tests.records import test_exports, writers
from tests.records.samples import intervals, opened, rr_ms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LIST = "\n".join(map(str, rr_ms())).encode()
TRIALS = 40


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def workbook(rows, strings=""):
    links = '<Relationship Id="a" Type="x/worksheet" Target="s.xml"/>'
    return zipped(
        {
            "xl/workbook.xml": '<workbook><sheets><sheet name="S" r:id="a"/></sheets></workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/s.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
            "xl/sharedStrings.xml": f"<sst>{strings}</sst>",
        }
    )


def export(kind):
    return lambda _: test_exports.SIGNALS[kind].encode()[:6000].rpartition(b"\n")[0] + b"\n"


# Each file, and whether checksums cover its samples.
FILES = {
    "r.ecg": (lambda _: writers.ishne(), False),
    "r.atc": (lambda _: writers.kardia(), True),
    "r.scp": (lambda _: writers.scp("own", subtracts=True), True),
    "muse.xml": (lambda _: writers.muse(), False),
    "sierra.xml": (lambda _: writers.sierra("1.03"), False),
    "aecg.xml": (lambda _: writers.aecg(), False),
    "r.dcm": (lambda _: writers.dicom(), False),
    "r.acq": (lambda _: writers.biopac(), False),
    "r.fit": (lambda _: writers.fit(), True),
    "r.mat": (lambda _: writers.matlab(compressed=False), False),
    "packed.mat": (lambda _: writers.matlab(), True),
    "r.xdf": (lambda _: writers.xdf(), False),
    "r.vhdr": (writers.brainvision, False),
    "r.txt.gz": (lambda _: gzip.compress(LIST, mtime=0), True),
    "r.zip": (lambda _: zipped({"r.txt": LIST}), True),
    "r.xlsx": (lambda _: workbook("".join(f"<row><c><v>{ms}</v></c></row>" for ms in rr_ms())), True),
    "labchart.txt": (export("LabChart"), False),
    "biopac.txt": (export("Biopac"), False),
    "opensignals.txt": (export("OpenSignals"), False),
    "strap.csv": (lambda _: test_exports.LISTS["several in a row"].encode(), False),
    "r.rtf": (lambda _: test_exports.LISTS["RTF"].encode(), False),
}


def values_in(path):
    """Each lead's samples, or the intervals; or None for a refusal."""
    assert find_records([path.parent])
    try:
        record = open_record(path)
        found = {lead.name: record.read(index, 0, 20_000) for index, lead in enumerate(record.leads)}
        if beat_annotator(record) and not found:
            found["intervals"] = intervals(record)
        assert 0 <= duration(record) < np.inf
        assert all(np.isfinite(event.start) for event in record_events(record))
        record.check_integrity()
        record.samples_hash()
    except EceError as error:
        assert path.stem in str(error)
        return None
    assert not any(np.isinf(values).any() for values in found.values())
    return found


def corrupted(content, random):
    changed = bytearray(content)
    for _ in range(random.integers(1, 4)):
        reach = random.choice([64, 600, 2500, len(content)])  # headers most often
        at = int(random.integers(min(reach, len(content))))
        patch = [random.bytes(1), b"\0\0\0\0", b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"9e99", b"-"][
            random.integers(6)
        ]
        changed[at : at + len(patch)] = patch
    return bytes(changed)


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_or_corrupted(tmp_path, name):
    (write, is_checked), path, random = (
        FILES[name],
        tmp_path / name,
        np.random.default_rng(list(name.encode())),
    )
    path.write_bytes(content := write(tmp_path))
    true = values_in(path)
    assert true
    for size in [
        *random.integers(0, 100, 3),
        *random.integers(0, len(content), TRIALS // 3),
        len(content) - 1,
    ]:
        path.write_bytes(content[:size])
        for lead, values in (values_in(path) or {}).items():
            # A text's last number may itself be cut, and a cut heading is another name.
            count = max(len(values) - name.endswith((".txt", ".csv")), 0)
            if lead in true:
                np.testing.assert_array_equal(values[:count], true[lead][:count])
    for _ in range(TRIALS):
        path.write_bytes(corrupted(content, random))
        for lead, values in (values_in(path) or {}).items():
            if is_checked:
                np.testing.assert_array_equal(values, true[lead][: len(values)])


def swollen_matlab():
    variable = struct.pack("<II", 14, 60 << 20) + bytes(60 << 20)
    return writers.matlab()[:128] + struct.pack("<II", 15, len(packed := zlib.compress(variable, 1))) + packed


def patched(content, old, new):
    assert old in content
    return content.replace(old, new, 1)


LAUGHS = '<!DOCTYPE RestingECG [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><RestingECG>&b;</RestingECG>'
SWELLING = {
    "entities": (LAUGHS.encode, "entities"),
    "entities in XDF": (
        lambda: b"XDF:\1" + struct.pack("<BH", len(LAUGHS) + 2, 1) + LAUGHS.encode(),
        "entities",
    ),
    "an endless number": (lambda: b"1" * 100_000, "no column of numbers"),
    "deep XML": (lambda: b"<AnnotatedECG>" + b"<a>" * 5000, "limit"),
    "gzip": (lambda: gzip.compress(b"800\n" * (5 << 20), 6), "limit"),
    "zip": (lambda: zipped({"r.txt": b"800\n" * (5 << 20)}), "limit"),
    "a long string": (lambda: workbook("", f"<si><t>{'a' * (20 << 20)}</t></si>"), "limit"),
    "a shared string": (
        lambda: workbook('<row><c t="s"><v>0</v></c></row>' * 50_000, f"<si><t>{'1' * 30_000}</t></si>"),
        "limit",
    ),
    "a wide sheet": (lambda: workbook('<row><c r="XFD1"><v>1</v></c></row>' * 9), "limit"),
    "a sparse sheet": (lambda: workbook('<row><c r="AMA1"><v>1</v></c></row>' * 50_000), "limit"),
    "a wide table": (lambda: (b"1," * 999 + b"1\n") * 600 + b"1\n" * 300_000, "limit"),
    "a long gap": (
        lambda: b"t,ecg\n" + b"".join(b"%d,0.%d\n" % (4 * n, n % 7) for n in (*range(99), 4 * 10**7)),
        "limit",
    ),
    "MATLAB": (swollen_matlab, "limit"),
    "MATLAB's cells": (
        lambda: patched(
            writers.matlab(False, c=np.zeros((7, 9), object)),
            struct.pack("<2i", 7, 9),
            struct.pack("<2i", 60_000, 60_000),
        ),
        "counts",
    ),
    "Biopac": (
        lambda: patched(writers.biopac(), struct.pack("<i", writers.COUNT), b"\xff\xff\xff\x7f"),
        "cut short",
    ),
    "XDF": (lambda: patched(writers.xdf(), struct.pack("<BI", 4, 500), b"\4\xff\xff\xff\x7f"), "counts"),
    "aECG": (lambda: patched(writers.aecg(True, pieces=3), b'"2000.0"', b'"9e9"'), "limit"),
    "Sierra": (lambda: patched(writers.sierra("1.03"), b'"3000"', b'"9e9"'), "limit"),
}


@pytest.mark.parametrize("kind", SWELLING)
def test_a_small_file_that_would_swell_is_refused_before_it_does(tmp_path, kind):
    write, cause = SWELLING[kind]
    content = write()
    with pytest.raises(EceError, match=cause):  # this also loads the libraries
        opened(tmp_path, content, "r.any")
    if len(content) < 20_000:  # tracing slows each step of a parser
        tracemalloc.start()
        try:
            with pytest.raises(EceError):
                open_record(tmp_path / "r.any")
            assert tracemalloc.get_traced_memory()[1] < 50e6
        finally:
            tracemalloc.stop()


def test_a_workbook_s_cells_are_those_that_openpyxl_wrote(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(
        [" two  words ", 7, 0.25, None, True, datetime.datetime(2021, 3, 14, 9, 26), datetime.time(9, 5)]
    )
    book.active["B3"] = -3.0
    book.save(tmp_path / "r.xlsx")
    cells = ["two words", "7", "0.25", "", "True", "2021-03-14 09:26:00", "09:05:00"]
    assert read_sheets(tmp_path / "r.xlsx") == {"Sheet": [cells, [], ["", "-3"]]}
