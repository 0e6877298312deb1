"""One section of a report, built in process."""

from analysis.report.results import Results


def section_of(section, runs):
    """Its tables and its findings."""
    results = Results(None, runs)
    results.runs = runs  # a made-up frame has no columns by which to find repeats
    items = list(section(results))
    findings = [item for item in items if isinstance(item, str)]
    return [item for item in items if not isinstance(item, str)], findings
