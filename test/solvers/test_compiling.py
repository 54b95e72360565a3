"""The kernels' cache, which rests on a private method of numba."""

import subprocess
import sys

PROGRAM = """
import sys
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate

for controller in ("mimpc", "eco"):
    print(simulate(Settings(controller=controller, route="hill", to_m=300)).summary["fuel_g"])
print("numba.np.arraymath" in sys.modules)
"""


def test_a_later_process_loads_the_kernels_without_the_compiler():
    first, later = (subprocess.check_output([sys.executable, "-P", "-c", PROGRAM], text=True).split() for _ in range(2))
    assert later == [*first[:2], "False"] and float(first[0]) > 0
