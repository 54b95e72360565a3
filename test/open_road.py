"""Roads drawn on a plane, and a vehicle with a receiver that drives a path over it, on the road or not."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.routes import Route

DEGREE_M = 111_195.08


class Path(NamedTuple):
    distance_m: np.ndarray
    points: np.ndarray  # east + north * 1j, in metres

    def at(self, distance_m):
        return np.interp(distance_m, self.distance_m, self.points)

    def backwards(self):
        return Path(self.distance_m, self.points[::-1])


def path(*pieces):
    """From pieces of (length in m, turn to the left in degrees). It starts at the origin, eastwards."""
    turns = np.concatenate([np.full(round(length), np.radians(turn) / round(length)) for length, turn in pieces])
    points = np.append(0, np.cumsum(np.exp(1j * (np.cumsum(turns) - turns / 2))))
    return Path(np.arange(len(points), dtype=float), points)


def degrees(points, origin=(48.0, 11.0)):
    latitude = origin[0] + np.imag(points) / DEGREE_M
    longitude = origin[1] + np.real(points) / DEGREE_M / np.cos(np.radians(origin[0]))
    return latitude, (longitude + 180) % 360 - 180


def route_along(way, row_m=10, origin=(48.0, 11.0), kmh=72.0):
    """With hills, so that a grade tells a place."""
    distance = way.distance_m[::row_m]
    latitude, longitude = degrees(way.points[::row_m], origin)
    grade, speed = 0.02 * np.sin(distance / 150), np.full(len(distance), kmh / 3.6)
    return Route("drawn", distance, grade, speed, latitude_deg=latitude, longitude_deg=longitude)


def write_table(file, **columns):
    np.savetxt(file, np.column_stack(list(columns.values())), "%.12g", ",", header=",".join(columns), comments="")
    file.write_text(file.read_text().replace("nan", ""))
    return file


def write_route(file, route):
    names = ("distance_m", "grade", "reference_speed_mps", "latitude_deg", "longitude_deg")
    return write_table(file, **{name: getattr(route, name) for name in names})


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n"


def rmc(utc_s, latitude, longitude, mode="A"):
    clock = f"{int(utc_s // 3600):02}{int(utc_s % 3600 // 60):02}{utc_s % 60:05.2f}"
    place = f"{int(latitude):02}{latitude % 1 * 60:08.5f},N,{int(longitude):03}{longitude % 1 * 60:08.5f},E"
    return sentence(f"GPRMC,{clock},A,{place},38.9,90.0,010125,,,{mode}")


def truck_frames(speed_mps):
    """J1939's CCVS, EEC1 and EEC2, by their identifiers."""
    return {
        "18FEF100": b"\xff" + round(speed_mps * 3.6 * 256).to_bytes(2, "little") + bytes(5),
        "0CF00400": bytes([255, 255, 150, 0, 40, 255, 255, 255]),
        "0CF00300": bytes(8),
    }


def place_frame(latitude, longitude):
    return {"18FEF31C": b"".join(round((each + 210) * 1e7).to_bytes(4, "little") for each in (latitude, longitude))}
