"""Backups, the move to PostgreSQL, and what earlier releases stored."""

import gzip
import zipfile

import pytest

from tests.support.demo import ROOT, Installation

RELEASES = sorted((ROOT / "tests" / "fixtures").glob("release-*"))


def succeed(installation, *arguments):
    result = installation.command(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def opened(release, home):
    installation = Installation(home)
    (home / "exchange.db").write_bytes(gzip.decompress((release / "exchange.db.gz").read_bytes()))
    succeed(installation, "migrate")
    return installation


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: sorted(archive.read(name).splitlines()) for name in archive.namelist()}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_database_opens_and_its_journal_replays(release, tmp_path):
    installation = opened(release, tmp_path)
    assert installation.verify() == (release / "verify.txt").read_text()
    assert (
        succeed(installation, "replay", release / "journal.jsonl.gz")
        == gzip.decompress((release / "events.jsonl.gz").read_bytes()).decode()
    )


@pytest.mark.drill
@pytest.mark.parametrize("release", RELEASES[-2:], ids=lambda path: path.name)
def test_a_backup_moves_from_sqlite_to_postgresql_with_nothing_lost(release, tmp_path, postgres):
    source = opened(release, tmp_path / "old")
    first, second = tmp_path / "first.zip", tmp_path / "second.zip"
    succeed(source, "backup", first)
    assert "not empty" in source.command("restore", first).stderr
    target = Installation(tmp_path / "new", DATABASE_URL=postgres.new_database())
    (tmp_path / "cut.zip").write_bytes(first.read_bytes()[:-100])
    assert "not a sound backup" in target.command("restore", tmp_path / "cut.zip").stderr

    succeed(target, "restore", first)
    succeed(target, "backup", second)
    assert contents(second) == contents(first)
    (tmp_path / "more.csv").write_text("symbol,name,listing_market\nNEW,New,NYSE")
    assert succeed(target, "import_securities", tmp_path / "more.csv").startswith("1 added")
    target.verify()
