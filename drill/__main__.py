import sys
from pathlib import Path

from .host import DrillError
from .single import try_examples
from .three_hosts import drill

mode, folder, *chosen = sys.argv[1:]
try:
    if mode == "single":
        try_examples(Path(folder))
    elif not drill(Path(folder), chosen):
        sys.exit("A target was missed.")
except DrillError as error:
    sys.exit(f"error: {error}")
