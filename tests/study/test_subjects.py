import openpyxl
import pytest

from ece_core.extraction.recipes.subjects import SubjectLine, Subjects, save_subjects
from ece_core.support.errors import EceError


def subjects_of(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "s.csv").write_text(text, encoding, newline="")
    return Subjects(tmp_path / "s.csv", **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("record,subject,class,age\n007,ann,Größe,61.5\nb,bob,x,\n", "utf-8"),
        ("Record;Patient;Group;age\r\n7;ann;Größe;61,5\r\nB;bob;x;NA\r\n;\r\n", "utf-8-sig"),
        (
            "My study\t\n\nage\tLabel\tFile name\tSubject\n61.5\tGröße\t007.hea\tann\n\tx\tb.txt\tbob",
            "utf-16",
        ),
        ('sep=;\rrecord;subject;class;age\r"db\\007";ann; Größe ;61,5\r"C:\\old\\db\\b";bob;"x"\r', "cp1252"),
        ("record subject class age\n7.0 ann Größe 61.5\nb   bob x\n", "utf-8"),
        ("record|subject|class|age\n./db/007.dat|ann|Größe|61.5\nb|bob|x|?\n", "utf-8"),
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, text, encoding):
    subjects = subjects_of(tmp_path, text, encoding)
    found = [subjects.line_of(source) for source in ("/x/db/007.hea", "/x/db/b.txt", "/x/db/70.hea")]
    assert found == [SubjectLine("ann", "Größe", {"age": 61.5}), SubjectLine("bob", "x"), None]


@pytest.mark.parametrize(
    ("encoding", "classes"),
    [
        ("cp1252", ("âgé", "contrôle")),
        ("cp1252", ("niño", "m²")),
        ("cp1250", ("zdrowy", "niewydolność")),
        ("cp1250", ("liječen", "Jović")),
        ("cp1254", ("sağlıklı", "yaşlı")),
        ("cp1251", ("здоровые", "Больные")),
        ("cp1253", ("υγιείς", "Ασθενείς")),
        ("gbk", ("对照组", "心衰")),
        ("gbk", ("健康", "患者")),
        ("cp932", ("健常者", "心不全")),
        ("cp950", ("對照組", "心臟衰竭")),
        ("cp949", ("정상", "환자")),
    ],
)
def test_code_pages(tmp_path, encoding, classes):
    subjects = subjects_of(tmp_path, "record,class\n1,{}\n2,{}\n".format(*classes), encoding)
    assert (subjects.label_of("/db/1.hea"), subjects.label_of("/db/2.hea")) == classes
    assert bool(subjects.warnings()) == (encoding != "cp1252")


def test_two_columns_without_a_header_are_the_record_and_its_class(tmp_path):
    subjects = subjects_of(tmp_path, "1,control\n2,patient\n3,patient\n")
    assert [subjects.label_of(f"/db/{number}.hea") for number in "123"] == ["control", "patient", "patient"]
    assert subjects_of(tmp_path, "record,age\n1,61\n").line_of("1") == SubjectLine(about={"age": 61})
    assert subjects_of(tmp_path, "record,age\n1,61\n", for_classes=True).label_of("1") == "61"


def test_the_fullest_name_wins_and_a_conflict_is_refused(tmp_path):
    subjects = subjects_of(tmp_path, "record;subject\n1;any, really\nb/1;that one\n2;x\n2;y\n")
    sources = ("/a/1.hea", "/b/1.hea", "/b/1.0.0/1.hea", "b/1")
    assert [subjects.line_of(source).subject for source in sources] == ["any, really", *["that one"] * 3]
    with pytest.raises(EceError, match="more than one subject: x, y"):
        subjects.line_of("/a/2.hea")


def test_what_does_not_match_is_named(tmp_path):
    subjects = subjects_of(tmp_path, "record,subject,class\n1,Ann,a\nx/2,ann,a\n3,bob,b\n")
    assert subjects.warnings(["/x/1.hea", "/y/1.hea", "/y/2.txt", "/y/3.hea"]) == [
        "s.csv has the subjects 'Ann' and 'ann'; if they are one, spell them alike.",
        "s.csv has no line for 1 record: y/2.",
        "No record was found for 1 line of s.csv: x/2.",
        "The line 1 of s.csv gives its class to x/1 and y/1; to tell them apart, write the folder before "
        "the name.",
    ]


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx"])
def test_a_saved_file_reads_back(tmp_path, name):
    lines = [
        ("db/007", SubjectLine("张伟", "=a", {"age": 61.5, "sex": "f"})),
        ("db/8", SubjectLine(None, "b, c", {"age": 70})),
    ]
    save_subjects(tmp_path / name, lines)
    assert Subjects(tmp_path / name).lines == lines


def test_the_list_may_be_on_a_later_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Our study"])
    sheet = book.create_sheet()
    for cells in (("record", "subject", "age"), (4015, 3, 61)):
        sheet.append(cells)
    book.save(tmp_path / "s.xlsx")
    assert Subjects(tmp_path / "s.xlsx").line_of("/afdb/04015.hea") == SubjectLine("3", None, {"age": 61})


@pytest.mark.parametrize(
    ("text", "message"),
    [("100,61,normal\n", "headed record and class"), ("", "headed record"), ("record,class\n", "no record")],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(EceError, match=message):
        subjects_of(tmp_path, text)
