"""What Prometheus reads."""


def metrics(matric):
    """The values by series, which is a name with its labels as they are served."""
    page = matric.open("/metrics")
    assert page.status == 200, page
    samples = (line.rpartition(" ") for line in page.source.splitlines() if line[:1].isalpha())
    return {series: float(value) for series, _, value in samples}
