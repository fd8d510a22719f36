import json

import pytest
from django.core.management import call_command


@pytest.fixture
def replay(tmp_path, capsys):
    def run(content, *options, times=1):
        file = tmp_path / "day.jsonl"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        call_command("replay", *[str(file)] * times, *options)
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run
