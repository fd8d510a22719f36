"""A transaction whose statements are held back is a transaction all the same."""

import pytest
from django.db import IntegrityError, connection, transaction

from chxoffice.core import clock
from chxoffice.runtime import bulk
from matching.journal.models import Partition, Record, RecordRow

pytestmark = pytest.mark.usefixtures("transactional_db")
Row = bulk.light(Partition)


def stored():
    return list(Partition.objects.order_by("pk").values_list("pk", flat=True))


@pytest.mark.parametrize("count", [2, bulk.COPY_FROM])
@pytest.mark.parametrize("error", [IntegrityError, KeyError])
def test_a_failure_leaves_nothing_and_runs_no_hook(count, error):
    heard = []
    with pytest.raises(error), bulk.atomic():
        transaction.on_commit(lambda: heard.append("committed"))
        bulk.insert([Row(id=number) for number in range(count)])
        if error is KeyError:
            raise error
        bulk.insert([Row(id=0)])
    assert (stored(), heard) == ([], [])
    with bulk.atomic():
        transaction.on_commit(lambda: heard.append(stored()))
        bulk.insert([Row(id=7)])
    assert heard == [[7]]


def test_a_few_rows_are_begun_written_and_committed_in_one_round_trip(tmp_path):
    def write(*ids):
        with bulk.atomic():
            for id in ids:
                bulk.insert([Row(id=id)])

    write(1)  # which prepares the statement
    if connection.vendor == "postgresql":
        with (tmp_path / "trace").open("w") as trace:
            connection.connection.pgconn.trace(trace.fileno())
            write(2, 3)
            connection.connection.pgconn.untrace()
        assert (tmp_path / "trace").read_text().count("ReadyForQuery") == 1
    else:
        write(2, 3)
    assert stored() == [1, 2, 3]


def test_the_orm_sees_what_was_held_back_and_shares_its_fate():
    with pytest.raises(KeyError), bulk.atomic():
        bulk.insert([Row(id=1)])
        Partition.objects.create(pk=2)
        assert stored() == [1, 2]
        raise KeyError
    assert stored() == []


def test_inside_another_transaction_it_commits_nothing():
    with pytest.raises(KeyError), transaction.atomic():
        with bulk.atomic():
            bulk.insert([Row(id=1)])
        assert stored() == [1]
        raise KeyError
    assert stored() == []
    assert connection.get_autocommit()


@pytest.mark.parametrize("young", [2, 53, 70, 300])
def test_a_plan_made_for_a_young_table_reads_no_more_when_it_has_grown(young):
    def rows_read():
        """PostgreSQL counts them."""
        counts = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname"
        is_counted = connection.vendor == "postgresql"
        return bulk.query(f"{counts} = 'journal_record'")[0][0] if is_counted else 0

    def numbered(count):
        terms = {"partition_id": 0, "body": "x" * 150, "received_at": clock.real_now()}
        bulk.insert(rows := [RecordRow(**terms) for _ in range(count)])
        for row in rows:
            row.seq = row.pk
        return rows

    connection.close()
    rows = numbered(young)
    bulk.query("ANALYZE journal_record")
    with bulk.atomic():
        bulk.update(rows[:2], ["seq"])
    rows = numbered(2000)[-20:]
    with bulk.atomic():
        before = rows_read()
        bulk.update(rows, ["seq"])
        assert rows_read() - before <= 20
    assert Record.objects.exclude(seq=None).count() == 22
