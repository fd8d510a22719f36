import io
import json
from types import SimpleNamespace

import pytest
from django.core.management import call_command


@pytest.fixture
def run(tmp_path):
    """A command on a file with this content: what it prints, and its notes."""

    def command(name, content, *options, file="file.csv"):
        path, out, notes = tmp_path / file, io.StringIO(), io.StringIO()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        call_command(name, str(path), *options, stdout=out, stderr=notes)
        lines = out.getvalue().splitlines()
        events = [json.loads(line) for line in lines if line.startswith("{")]
        return SimpleNamespace(out="\n".join(lines), notes=notes.getvalue(), events=events)

    return command
