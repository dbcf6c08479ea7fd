import pytest

from twoechelon.planner import read_network


@pytest.fixture(scope="session")
def network_of(tmp_path_factory):
    def network_of(text, **options):
        path = tmp_path_factory.mktemp("network") / "net.csv"
        path.write_text(text, encoding="utf-8")
        return read_network(path, **options)

    return network_of
