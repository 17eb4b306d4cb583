"""Finding a line list's columns and dates, and what becomes of the result."""

import pickle
from xml.etree import ElementTree

import pytest
from ccqtrace import InputError, TraceWarning, read_pathways


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        path = tmp_path / "list.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return file


def drawn_text(pathways, folder):
    pathways.plot(folder / "list.svg")
    return list(ElementTree.parse(folder / "list.svg").getroot().itertext())


@pytest.mark.parametrize(
    "header",
    [
        "patient_id,infected_by",
        "Patient Number,Contracted from which Patient (Suspected)",
        "ID,Source",
        "case_id,infector",
    ],
)
def test_usual_headings(file, header):
    assert read_pathways(file(f"{header}\n1,\n2,1\n")).source.tolist() == ["", "1"]


def test_a_list_as_a_spreadsheet_saves_it(file):
    text = "Cases in March\r\n\r\nPatient ID;Infected by;Ward;\r\n 1 ;;Süd;\r\n\r\n2;P1;Nord;\r\n"
    pathways = read_pathways(file(text, "utf-16"))
    assert list(pathways) == [("1", "", 0, 1, "1", 2, "Süd"), ("2", "1", 1, 0, "1", 2, "Nord")]
    assert pathways.irregular.line.tolist() == [6]


def test_an_excel_list_whose_ids_are_numbers(tmp_path):
    pytest.importorskip("fastexcel")
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("Patient ID", "Infected by"), (1, None), (2, 1), (3, "P2")]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    assert read_pathways(tmp_path / "list.xlsx").source.tolist() == ["", "1", "2"]


def test_columns_by_name_or_number(file):
    assert read_pathways(file("von,Fall\n,1\n1,2\n"), columns={"person": "fall", "source": 1}).onward.tolist() == [1, 0]
    assert read_pathways(file("1,\n2,1\n"), columns={"person": 1, "source": 2}).onward.tolist() == [1, 0]


def test_other_columns_are_kept_whatever_their_names(file):
    pathways = read_pathways(file("patient id,infected by,cluster,note,note,plot\n1,,gym,a,b,007\n"))
    assert pathways.columns[6:] == ("cluster_", "note", "note_", "plot")
    assert next(iter(pathways))[4:] == ("1", 1, "gym", "a", "b", "007")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("patient id,age\n1,30\n", {}, r"no column is named like 'infected by'; give columns=\{'source'"),
        ("patient id,case id,infected by\n1,2,3\n", {}, r"several columns could be 'patient id'.*2 \('case id'\)"),
        ("patient id,infected by\n1,\n", {"columns": {"source": "by"}}, "no column has the name or number"),
        ("patient id,infected by\n1,\n", {"columns": {"source": 1, "person": 1}}, "two roles"),
        ("patient id,infected by\n1,\n", {"columns": {"who": 1}}, "person, source, place, time"),
        ("patient id,infected by\n1,\n", {"time_format": "soon"}, "time_format"),
        ("patient id,infected by\n", {}, "no rows"),
        ("patient id,infected by\n,1\n", {}, "no row has a patient's id"),
        ("id,source,seen\n1,,03/04/2020\n", {"columns": {"time": "seen"}}, "day-first"),
    ],
)
def test_refusals_name_the_cause(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_pathways(file(text), **options)


def test_a_first_row_taken_for_a_header_stays_out_of_the_message(file):
    with pytest.raises(InputError) as refusal:
        read_pathways(file("QXa,QXb\nQXc,QXd\n"))
    assert "QX" not in str(refusal.value)


def test_the_order_of_day_and_month_is_never_guessed(file, tmp_path):
    path = file("patient id,infected by,onset\n1,,03/04/2020\n")
    with pytest.warns(TraceWarning, match="no time axis.*day-first"):
        assert not any("2020" in text for text in drawn_text(read_pathways(path), tmp_path))
    assert "2020-04-03" in drawn_text(read_pathways(path, time_format="day-first"), tmp_path)
    assert "2020-03-04" in drawn_text(read_pathways(path, time_format="%m/%d/%Y"), tmp_path)
    settled = file("patient id,infected by,onset\n1,,03/04/2020\n2,1,13/04/2020\n")
    assert "2020-04-03" in drawn_text(read_pathways(settled), tmp_path)


@pytest.mark.parametrize("day", ["2020-03-15 23:30", "15 March 2020", "3/15/20", "15.03.2020", "43905"])
def test_spellings_of_a_date(file, tmp_path, day):
    assert "2020-03-15" in drawn_text(read_pathways(file(f"id,source,onset\n1,,{day}\n")), tmp_path)


def test_the_fullest_column_of_dates_is_drawn_and_bad_dates_are_reported(file, tmp_path):
    with pytest.warns(TraceWarning, match=r"unreadable date \(1, from line 3\)"):
        pathways = read_pathways(file("id,source,onset,confirmed date\n1,,2020-03-01,2020-03-05\n2,1,,2020-02-30\n"))
    text = drawn_text(pathways, tmp_path)
    assert {"confirmed date", "2020-03-05"} <= set(text)
    assert any("No date for 1." in each for each in text)


def test_the_picture_marks_places_imports_and_dates_out_of_order(file, tmp_path):
    pathways = read_pathways(file("id,source,onset\n1,Gym,2020-03-05\n2,1,2020-03-04\n3,imported,\n"))
    text = " ".join(drawn_text(pathways, tmp_path))
    for words in ("Pathways of 3 patients", "2 clusters, the largest of 2", "Gym", "imported", "Out of order"):
        assert words in text
    assert "Pathways of 3 patients" in pathways._repr_html_()


def test_the_result_can_be_pickled_and_read_back_from_csv(file, tmp_path):
    pathways = read_pathways(file("id,source\n1,Gym\n2,P1\n3,imported\n"))
    assert list(pickle.loads(pickle.dumps(pathways)).spreaders) == list(pathways.spreaders)
    pathways.to_csv(tmp_path / "again.csv")
    assert [row[:6] for row in read_pathways(tmp_path / "again.csv")] == list(pathways)
