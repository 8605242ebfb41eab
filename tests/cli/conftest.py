import json
from dataclasses import dataclass

import pytest

from ellipmix._cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))

    @property
    def error(self):
        """The one line of a failure."""
        assert (self.status != 0, self.out) == (True, "")
        [line] = self.err.splitlines()
        assert line.startswith("ellipmix: error: ")
        return line


@pytest.fixture
def fit_file(tmp_path, capsys):
    """Runs `ellipmix fit` on a file with this text, these bytes or this workbook."""

    def run(content, *arguments, name="data.csv"):
        path = tmp_path / name
        if hasattr(content, "save"):
            content.save(path)
        elif content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Outcome(main(["fit", str(path), *arguments]), *capsys.readouterr())

    return run
