import pytest
import yaml

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import share_folder
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.vehicle import load_vehicle

SUV = yaml.safe_load((share_folder() / "config/vehicles/suv.yaml").read_text())


def written(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "horizon_m: 50\npi: {off_above_kmh: 60}",
        "horizon_m: 5e1\npi.off_above_kmh: '60'",
        "/**: {ros__parameters: {horizon_m: 50.0}}\ncontroller: {ros__parameters: {pi: {off_above_kmh: 60}}}",
        '{"configuration": {"horizon_m": 50, "pi": {"off_above_kmh": 60}}, "fuel_g": 1}',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_forms_of_a_configuration(tmp_path, text, encoding):
    settings = load_settings(written(tmp_path / "c.yaml", text, encoding))
    assert settings == Settings().changed({"horizon_m": 50.0, "pi.off_above_kmh": 60.0}) != Settings()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon: 50", "unknown parameter 'horizon'; did you mean 'horizon_m'?"),
        ("vehicle: {mas_kg: 1}", "did you mean 'vehicle.mass_kg'?"),
        ("beta: 2", "beta: 2 is outside 0 to 1"),
        ("beta: .nan", "beta: expected a finite number"),
        ("beta: yes", "beta: expected a finite number"),
        ("beta:", "beta: needs a value"),
        ("min_off_steps: 2.5", "expected a whole number"),
        ("strategy: sail", "is not one of baseline, fuel_cut, start_stop"),
        ("beta: 0.1\nbeta: 0.2", "line 2: 'beta' is given twice"),
        ("beta: [", "line 1"),
        ("- 1", "expected 'key: value' lines"),
        ("from_m: 9\nto_m: 3", "to_m: must be beyond from_m"),
        ("contoller: {ros__parameters: {beta: 0.1}}", "unknown node 'contoller'"),
        ("map: {ros__parameters: {beta: 0.1}}\necu: {ros__parameters: {beta: 0.2}}", "beta: has two values"),
        ("vehicle: tractor", "no such vehicle file, and not one of compact, suv, suv_petrol, truck"),
    ],
)
def test_a_bad_configuration_names_file_and_cause(tmp_path, text, words):
    with pytest.raises(InputError) as error:
        load_settings(written(tmp_path / "c.yaml", text))
    assert str(error.value).startswith(f"{tmp_path / 'c.yaml'}: ") and words in str(error.value)


def test_a_vehicle_file_is_found_beside_the_configuration_and_flags_win(tmp_path):
    written(tmp_path / "van.yaml", yaml.safe_dump(SUV | {"mass_kg": 2500}))
    settings = load_settings(written(tmp_path / "c.yaml", "vehicle: van.yaml\nbeta: 0.3"), {"beta": "0.4"})
    assert (settings.vehicle.mass_kg, settings.beta) == (2500, 0.4)
    assert Settings().changed(settings.to_dict()) == settings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mass_kg": None}, "mass_kg: needs a value"),
        ({"min_speed_kmh": 95}, "must be below max_speed_kmh"),
        ({"gear_ratios": [1, 2]}, "must fall"),
        ({"fuel_coefficients": [1, 2]}, "expected four numbers"),
        ({"fuel_table": "map.csv"}, "either fuel_coefficients or fuel_table"),
    ],
)
def test_a_bad_vehicle_is_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=f"v.yaml: .*{words}"):
        load_vehicle(written(tmp_path / "v.yaml", yaml.safe_dump(SUV | change)))


def test_keywords_take_what_a_configuration_does():
    values = {"vehicle": "truck", "eco": {"min_on_s": 5}, "bridge": {"transmit_ids": [0x210, 0x211]}}
    settings = Settings(**values)
    assert settings == Settings().changed(values) and settings.vehicle == load_vehicle("truck")
    assert (settings.eco.min_on_s, settings.bridge.transmit_ids) == (5, "528,529")
    with pytest.raises(InputError, match="eco"):
        Settings(eco=5)
