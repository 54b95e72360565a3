"""The share of mutants that `mutmut run` killed, by room. It fails below a room's least share. See `make mutants`."""

import subprocess
import sys

# The least share, and the modules.
ROOMS = {
    "safety room": (0.95, ("safety.", "core.receiver.")),
    "TCU": (0.85, ("controllers.tcu.", "controllers.observer.", "controllers.outlook.")),
    "accounting": (0.85, ("records.",)),
}


def main():
    listing = subprocess.run(
        [sys.executable, "-m", "mutmut", "results", "--all", "true"], capture_output=True, text=True, check=True
    )
    lines = (line.strip().removeprefix("ecocoast_ros.") for line in listing.stdout.splitlines())
    verdicts = dict(line.split(": ") for line in lines if "__mutmut_" in line)
    enough = True
    for room, (least, modules) in ROOMS.items():
        own = [verdict for name, verdict in verdicts.items() if name.startswith(modules)]
        share = own.count("killed") / max(len(own), 1)  # a time-out proves nothing on a busy machine
        print(f"{room}: {own.count('killed')} of {len(own)} killed, {share:.1%}; at least {least:.0%} must be")
        enough &= share >= least
    print("`mutmut results` lists the others, and `mutmut show NAME` shows one.")
    return not enough


if __name__ == "__main__":
    sys.exit(main())
