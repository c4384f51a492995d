"""A program written against a release keeps working. The lists in `stored/releases` must never be edited."""

import json
from pathlib import Path

import pytest
from public_surface import command_surface, json_keys, python_surface

RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("stored/releases/*"))]


def released(part):
    return [pytest.param(key, item, id=key) for release in RELEASES for key, item in release[part].items()]


def takes_every_call(before, now):
    """Each old parameter keeps its name, default and place, and no new one is required."""
    positional = [each for each in before if each[0] not in ".*"]
    kept = all(each in now or any(other.startswith(f"{each}=") for other in now) for each in before)
    in_place = all(new.split("=")[0] == old.split("=")[0] for old, new in zip(positional, now, strict=False))
    return kept and in_place and all("=" in each or "*" in each or each in before for each in now)


@pytest.mark.parametrize("now", [["b", "a", ".c=1"], ["a", "b"], ["a", "b", ".c=2"], ["a", "b", ".c=1", ".d"]])
def test_the_lock_notices_a_broken_signature(now):
    assert takes_every_call(["a", "b", ".c=1"], ["a", "b=0", ".d=2", ".c=1"])
    assert not takes_every_call(["a", "b", ".c=1"], now)


@pytest.mark.parametrize(("name", "members"), released("python"))
def test_a_released_name_keeps_its_members_and_parameters(name, members):
    now = python_surface(name)
    assert [key for key in members if key not in now or not takes_every_call(members[key], now[key])] == []


@pytest.mark.parametrize(("command", "flags"), released("commands"))
def test_a_released_command_keeps_its_flags(command, flags):
    assert set(flags) <= set(command_surface()[command])


def test_released_json_keys_are_all_still_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # later lines read the files that earlier ones write
    for release in RELEASES:
        assert {
            line: lost for line, keys in release["json"].items() if (lost := set(keys) - set(json_keys(line)))
        } == {}
