"""Lets pip run the CMake build, with ROS 2 taken from wheels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "ecocoast_ros"
ROOT = Path(__file__).resolve().parent
ROS_PACKAGES = ("rclpy", "rmw-fastrtps-cpp", "std-msgs", "std-srvs", "diagnostic-msgs", "rosgraph-msgs", "sensor-msgs")


class BuildMessages(build_ext):
    def run(self) -> None:
        # A CMake cache would point into an earlier build's environment, which pip has deleted.
        work = Path(self.build_temp).resolve()
        shutil.rmtree(work, ignore_errors=True)
        stage = work / "stage"
        self.run_cmake(work / "cmake", stage)
        generated = next(stage.glob(f"**/*-packages/{PACKAGE}"))
        target = (ROOT if self.editable_mode else Path(self.build_lib)) / PACKAGE
        shutil.copytree(generated / "msg", target / "msg", dirs_exist_ok=True)
        for library in generated.glob("*.so"):
            shutil.copy2(library, target)
        files = [*stage.glob("lib/*.so"), *stage.glob(f"lib/{PACKAGE}/*"), *stage.glob("share/**/*")]
        # In place, as an editable install has taken hold of the list already.
        self.distribution.data_files[:] = [
            (str(file.parent.relative_to(stage)), [os.path.relpath(file)]) for file in files if file.is_file()
        ]

    def run_cmake(self, build: Path, stage: Path) -> None:
        import ament_package

        prefix = str(Path(ament_package.__file__).parents[4])
        environment = os.environ | {"AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
        options = [
            "-GNinja",
            "-Wno-dev",
            "-DCMAKE_BUILD_TYPE=Release",
            "-DBUILD_TESTING=OFF",
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
        ]
        subprocess.run(["cmake", "-S", ROOT, "-B", build, *options], env=environment, check=True)
        subprocess.run(["cmake", "--build", build, "--target", "install"], env=environment, check=True)

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


class WithLibraries(Distribution):
    # An editable install takes the data files, which hold the messages' libraries, only if this name exists.
    has_data = Distribution.has_data_files


setup(
    distclass=WithLibraries,
    # No sources: it marks the wheel as platform-specific and makes setuptools call build_ext.
    ext_modules=[Extension(f"{PACKAGE}.msg", sources=[])],
    cmdclass={"build_ext": BuildMessages},
    data_files=[(f"share/{PACKAGE}", ["package.xml"])],
    install_requires=[
        *(ROOT / "requirements.txt").read_text().splitlines(),
        *(f"ros-jazzy-{name}" for name in ROS_PACKAGES),
    ],
)
