import pytest
from manuscript_cases import model


@pytest.fixture
def check(tmp_path):
    """Verify a text against one of the gallery's models; returns the entries."""

    def run(text, name="seir", suffix=".tex", **options):
        paper = tmp_path / f"paper{suffix}"
        paper.write_text(text, encoding="utf-8")
        return model(name).verify(paper, **options).equations

    return run
