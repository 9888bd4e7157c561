"""Real analysts' files, each with the result that its source states."""

import pytest

from pynma import Network, read_network
from tests.data.samples import refusal, save
from tests.shared import shared_path


def saved(name):
    return shared_path(f"data/as_saved/{name}")


def counts(network):
    return network.arms[["treatment", "patients", "events"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "name", ["nsclc", "melanoma", "myeloma", "nonsquamous_os", "nonsquamous_pfs", "cetuximab"]
)
def test_clean_networks_raise_no_alarm_until_their_status_is_reversed(name):
    path = shared_path(f"data/{name}.csv")
    network = read_network(path, time_unit="years" if name == "cetuximab" else None)
    assert len(network.patients) == len(path.read_text().splitlines()) - 1
    assert not network.warnings
    flipped = network.patients.assign(status=1 - network.patients["status"])
    assert "looks reversed" in Network(flipped, time_unit=network.time_unit).warnings[-1]


def test_row_names_and_excluded_studies():
    network = read_network(
        saved("NS1 PFS IPD extraction.csv"), exclude_study=["Egyptian1", "Halmos MAIC"]
    )
    assert network.checksum == read_network(shared_path("data/nsclc.csv")).checksum


@pytest.mark.parametrize("endpoint", ["OS", "PFS"])
def test_two_endpoints_and_overlapping_subgroups(endpoint):
    path = saved("ST2 IPD extraction.csv")
    assert '--where "outcome=OS"' in refusal(read_network, path)
    *_, warning = read_network(path, where={"outcome": endpoint}).warnings
    assert "'histology'" in warning
    apart = {"outcome": endpoint, "histology": "Squamous,Non-Squamous"}
    # Not every study has every endpoint by histology, and that is all there is to say.
    assert all(said.kind == "left-out" for said in read_network(path, where=apart).warnings)


def test_a_file_for_each_arm_with_censored():
    names = "Cunningham_OS_GEM", "Cunningham_OS_GEM-CAP", "RochaLima_OS_GEM", "RochaLima_OS_GEM-IRI"
    network = read_network(*(saved(f"IPD_{name}.csv") for name in names))
    assert counts(network)[:2] == [["GEM", 266, 259], ["GEM-CAP", 267, 252]]
    assert network.arms["patients"].tolist()[2:] == [180, 180]
    assert not network.warnings


def test_a_workbook_with_censored():
    network = read_network(saved("IPD_PFS_Master.xlsx"))
    assert (len(network.patients), network.arms["events"].sum()) == (2363, 1801)
    assert not network.warnings


def test_files_that_name_neither_study_nor_treatment():
    paths = saved("IPD_camel_os0.txt"), saved("IPD_camel_os1.txt")
    assert "--study NAME" in refusal(read_network, *paths)
    assert "--treatment NAME" in refusal(read_network, *paths, study="CameL")
    network = read_network(*paths, study="CameL", treatment=["che", "cam+che"])
    clean = read_network(shared_path("data/nonsquamous_os.csv"), where="study=CameL")
    assert network.checksum == clean.checksum


def test_headers_over_too_few_columns(tmp_path):
    path = saved("Mota_OS_Ifn_IPD.txt")
    assert "--columns time=V1,status=V2" in refusal(read_network, path)
    other = save(tmp_path, "time,status\n5,1\n20,0\n")
    options = {"columns": "time=V1,status=V2", "study": "Motzer", "treatment": ["Ifn", "Other"]}
    arm = read_network(path, other, **options).patients.query("treatment == 'Ifn'")
    fields = [line.split("\t") for line in path.read_text().splitlines()[1:]]
    expected = sorted([float(row[1]), int(row[2])] for row in fields)
    assert arm[["time", "status"]].to_numpy().tolist() == expected


def test_arm_is_not_the_treatment():
    clean = read_network(shared_path("data/melanoma.csv"))
    book, coded = read_network(saved("Melanoma.xlsx")), read_network(saved("melanoma_ipd.csv"))
    assert counts(book) == counts(clean)
    assert book.patients["time"].tolist() == pytest.approx(clean.patients["time"], abs=1e-8)
    assert len(coded.treatments) == 13
    assert sorted(coded.arms["events"]) == sorted(clean.arms["events"])
    assert not book.warnings + coded.warnings
