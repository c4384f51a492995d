"""A file that is written over stays the file that it was, and a full disk leaves it whole."""

import contextlib
import errno
import json
import os
import stat
import subprocess
import sys
import threading

import pytest
from command_line import run

import cbmlab
from cbmlab.cli import main
from cbmlab.files.safe_io import replacing, write_text

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="modes, links and size limits are those of POSIX")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_keeps_its_mode_and_its_draft_is_private(tmp_path, mode):
    path = tmp_path / "result.json"
    path.touch()
    path.chmod(mode)
    with replacing(path) as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_new_file_has_the_usual_mode_and_may_have_the_longest_name(tmp_path):
    (tmp_path / "usual").touch()
    write_text(tmp_path / ("n" * 255), "new")
    assert len({path.stat().st_mode for path in tmp_path.iterdir()}) == 1


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_followed_and_the_format_is_that_of_the_name_given(tmp_path, exists):
    (tmp_path / "team").mkdir()
    target, link = tmp_path / "team" / "latest", tmp_path / "result.xlsx"
    if exists:
        target.write_text("old")
    link.symlink_to("team/latest")
    cbmlab.solve("bridge").save(link)
    assert link.is_symlink()
    assert target.read_bytes().startswith(b"PK")
    assert list(target.parent.iterdir()) == [target]


def test_a_link_to_itself_or_a_folder_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for path in (tmp_path / "loop", tmp_path):
        with pytest.raises(cbmlab.InputError, match="cannot be written"):
            write_text(path, "new")


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    path, heard = tmp_path / "result.json", []
    os.mkfifo(path)
    listener = threading.Thread(target=lambda: heard.append(path.read_text()), daemon=True)
    listener.start()
    write_text(path, "new")
    listener.join(30)
    assert (heard, path.is_fifo()) == (["new"], True)


def test_a_disk_that_fills_during_a_run_leaves_a_checkpoint_that_resumes(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    job = "simulate", "age-replacement", "--jobs", 1, "--json", "--replications"
    assert run(*job, 5, "--checkpoint", tmp_path)[0] == 0
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        status, _, complaint = run(*job, 9, "--checkpoint", tmp_path)
    assert (status, complaint.count("\n")) == (3, 1)
    assert "No space left on device" in complaint
    assert f"resume from {tmp_path}" in complaint
    resumed, unbroken = (json.loads(run(*job, 9, *more)[1]) for more in (["--checkpoint", tmp_path], []))
    assert resumed["measures"]["cost_rate"] == pytest.approx(unbroken["measures"]["cost_rate"])


def test_whatever_cannot_be_written_for_want_of_room_gives_one_line_and_status_3(tmp_path):
    script = """
import gc, resource, sys
import matplotlib.font_manager
from cbmlab.cli import main
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
for name in sys.argv[1:]:
    try:
        main(["simulate", "bridge", "--replications", "2", "--plot" if name[-3:] in "png svg pdf" else "-o", name])
    except SystemExit as stop:
        print("status", stop.code, file=sys.stderr)
    gc.collect()
sys.stdout = open("printed", "w")
main(["solve", "bridge"])
"""
    names = [f"old.{ending}" for ending in ("json", "csv", "xlsx", "png", "svg", "pdf")]
    for name in names:
        (tmp_path / name).write_text("old")
    environment = os.environ | {"PYTHONPATH": os.path.dirname(cbmlab.__path__[0])}  # noqa: PTH120
    child = subprocess.run(
        [sys.executable, "-c", script, *names], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    said = "{}: cannot be written (File too large); make room on the disk, or use another."
    expected = [line for name in names for line in (said.format(name), "status 3")] + [said.format("the output")]
    assert [line for line in child.stderr.splitlines() if not line.startswith("Note: ")] == expected
    assert child.returncode == 3
    assert {path.name: path.read_text() for path in tmp_path.glob("*.*")} == dict.fromkeys(names, "old")


@pytest.mark.parametrize("arguments", [("solve", "bridge"), ("solve", "bridge", "--json"), ("examples", "bridge")])
def test_a_reader_that_closes_the_pipe_ends_a_command_quietly(monkeypatch, capsys, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with contextlib.suppress(BrokenPipeError), os.fdopen(writer, "w") as pipe, monkeypatch.context() as streams:
        streams.setattr(sys, "stdout", pipe)
        streams.setattr(sys, "stderr", sys.stderr)  # which typer replaces
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
    assert (stop.value.code, capsys.readouterr().err) == (141, "")


def test_another_hard_link_keeps_the_old_content(tmp_path):
    write_text(path := tmp_path / "result.json", "old")
    (backup := tmp_path / "backup.json").hardlink_to(path)
    write_text(path, "new")
    assert (path.read_text(), backup.read_text()) == ("new", "old")
