import sys

from ecocoast_ros.cli import main

if __name__ == "__main__":
    sys.exit(main())
