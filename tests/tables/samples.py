"""A small table to work on."""

from ece_core.tables.model import Layout, Row, TableColumn

LAYOUT = Layout(
    (
        TableColumn("record", "nominal", only="csv", key=True),
        TableColumn("number", key=True),
        TableColumn("value"),
        TableColumn("class", "nominal"),
        TableColumn("notes", "text", only="csv"),
    ),
    {"command": "test", "dim": 2, "parameters": {"apen": {"m": 2}}},
)
FORMS = ("arff", "csv")


def row(number, label="normal", value=None, record="db/100"):
    value = number / 7 if value is None else value
    values = {"record": record, "number": number, "value": value, "class": label, "notes": ""}
    return Row(values, {"record": record, "number": number})


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
