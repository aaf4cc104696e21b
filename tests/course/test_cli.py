import pytest

from ampc_helpers.course import cli


@pytest.fixture
def lectures(tmp_path, monkeypatch):
    """An installed package with two lectures, a data file and some litter."""
    folder = tmp_path / "package" / "lectures"
    for name in ("00.ipynb", "01.ipynb", "data/log.csv", ".ipynb_checkpoints/00.ipynb"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    monkeypatch.setattr(cli, "PACKAGE", folder.parent)
    return folder


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_copy_writes_the_lectures_into_a_new_folder(lectures, tmp_path):
    target = tmp_path / "my course" / "week 1"
    assert cli.main(["copy", str(target)]) == 0
    assert contents(target) == {name: name for name in ("00.ipynb", "01.ipynb", "data/log.csv")}


def test_copy_keeps_an_edited_file_and_restores_a_missing_one(lectures, tmp_path, capsys):
    target = tmp_path / "course"
    cli.main(["copy", str(target)])
    (target / "00.ipynb").write_text("my answers")
    (target / "01.ipynb").unlink()
    capsys.readouterr()
    assert cli.main(["copy", str(target)]) == 0
    assert (target / "00.ipynb").read_text() == "my answers"
    first, second, third, _ = capsys.readouterr().out.splitlines()
    assert "yours differs" in first
    assert second == "wrote  01.ipynb"
    assert "up to date" in third


def test_a_file_in_the_folders_place_is_reported(lectures, tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert cli.main(["copy", str(tmp_path / "taken")]) == 1
    assert "is a file, not a folder" in capsys.readouterr().err
    assert (tmp_path / "taken").read_text() == "mine"


def test_a_checkout_reads_its_notebooks_folder(lectures, tmp_path):
    lectures.rename(tmp_path / "notebooks")
    assert cli.lecture_folder() == tmp_path / "notebooks"


def test_an_installation_without_lectures_is_reported(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cli, "PACKAGE", tmp_path / "package")
    assert cli.main(["copy", str(tmp_path / "course")]) == 1
    assert "holds no lectures" in capsys.readouterr().err


def test_no_command_prints_the_usage(capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main([])
    assert "usage: ampc-course" in capsys.readouterr().err
