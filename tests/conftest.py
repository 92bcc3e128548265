import pytest
from hypothesis import HealthCheck, settings

from tests.layouts import build

# Seeded, and never timed: a property test gives the same verdict on every machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _cache_secret_outside_the_home_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.delenv("ECG2GDS_CACHE_SECRET", raising=False)
        yield


@pytest.fixture(scope="session")
def amplifier(tmp_path_factory):
    """The files of `two_electrode` at its defaults."""
    from ecg2gds.cells import two_electrode

    return build(two_electrode, tmp_path_factory.mktemp("amplifier"))


@pytest.fixture(scope="session")
def ota(tmp_path_factory):
    """The files of `miller_ota` at its defaults."""
    from ecg2gds.cells import miller_ota

    return build(miller_ota, tmp_path_factory.mktemp("ota"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder: exit status, standard output, standard error."""
    from ecg2gds.flows.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def studied(tmp_path_factory):
    """`two_electrode` over five corners and a dozen dies."""
    from ecg2gds.flows import run_design

    return run_design(
        "two_electrode",
        out=tmp_path_factory.mktemp("studied"),
        spec={"temperatures_c": [70], "supply_tolerance_percent": 0},
        corners=True,
        monte_carlo=12,
    )


@pytest.fixture
def pad_pdk(tmp_path, monkeypatch):
    """A PDK that has only the pad cells."""
    from tests.shared_data import DATA

    if not DATA.is_dir():
        pytest.skip("../shared/data is absent")
    library = tmp_path / "pdk/gf180mcuD/libs.ref/gf180mcu_fd_io"
    for folder, suffix in (("gds", "oas"), ("spice", "spice")):
        (library / folder).mkdir(parents=True)
        (library / folder / f"gf180mcu_fd_io.{suffix}").symlink_to(
            DATA / f"shuttle/io_cells.{suffix}"
        )
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
