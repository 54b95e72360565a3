from ecocoast_ros.contracts import ControllerContract, PlantContract


class TestSteady(ControllerContract):
    controller = "ecocoast_steady.controller:Steady"


class TestTowing(PlantContract):
    plant = "ecocoast_steady.plant:Towing"
    parameters = {"custom.trailer_kg": 200}  # noqa: RUF012
