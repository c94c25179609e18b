"""For `python -m ccf`, and the script to give spark-submit."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Run as a script, this folder leads the path, where its modules would hide others' names.
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != folder]

    from ccf.cli import main

    main()
