import asyncio
from concurrent.futures import ThreadPoolExecutor

from django.db import OperationalError, ProgrammingError

from matching.gateway import threads


def test_a_read_waits_out_an_outage_and_logs_any_other_fault_once(monkeypatch, caplog):
    monkeypatch.setattr(threads, "RETRY_SECONDS", 0)
    faults = [ProgrammingError("again"), ProgrammingError("no such table"), OperationalError()]

    def read():
        if faults:
            raise faults.pop()
        return "rows"

    with ThreadPoolExecutor() as apart:  # a browser's fixture may have a loop in this thread
        assert apart.submit(asyncio.run, threads.patiently(read)).result() == "rows"
    assert [str(record.exc_info[1]) for record in caplog.records] == ["no such table"]
