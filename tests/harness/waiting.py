import time

# Far more than anything needs, so that a busy machine fails no test.
PATIENCE = 60


def eventually(probe, what):
    """Returns the first true value that `probe` gives."""
    deadline = time.monotonic() + PATIENCE
    pause = 0.01
    while not (value := probe()):
        assert time.monotonic() < deadline, f"waited {PATIENCE} s in vain for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.25)
    return value
