import sys

from runners.replay import main

if __name__ == "__main__":
    sys.exit(main())
