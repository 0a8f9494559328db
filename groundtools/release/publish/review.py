"""Review the upload of one release over another. `diff` and `recalibrate` both use this."""

from collections.abc import Iterator

from groundtools.compute.workers import Workers
from groundtools.errors import name_some
from groundtools.release.compare import release_diff
from groundtools.release.files.closure import read_warnings
from groundtools.release.folder import Release, hash_faults
from groundtools.release.names import CLOSURE
from groundtools.release.withdrawal import find_withdrawal
from groundtools.report.review.text import Review, written_review
from groundtools.studies.review.advice import advise
from groundtools.studies.review.effects import Simulations
from groundtools.studies.review.evidence import Evidence
from groundtools.verify.check import Closure


def review_upload(
    old: Release, new: Release, workers: Workers, closure: Closure | None = None
) -> tuple[Review, Evidence]:
    """Weigh the upload of `new`. Give its `closure` if the release has not yet recorded one."""
    workers.report("Review", 0, 1)
    if closure is None:
        faults, warnings = tuple(_recorded_faults(new)), read_warnings(new.path / CLOSURE)
    else:
        failed = name_some([check.name for check in closure.failures], "; ")
        faults, warnings = (f"failed closure: {failed}",) if failed else (), closure.warnings
    simulations = Simulations(new.config.seed, workers)
    evidence = Evidence(old, new, release_diff(old, new), simulations, faults, tuple(warnings))
    return written_review(evidence, advise(evidence)), evidence


def _recorded_faults(release: Release) -> Iterator[str]:
    """Yield each reason why `uplink` would refuse a release, worded to follow "it"."""
    if withdrawal := find_withdrawal(release.path, release.manifest):
        yield f"is withdrawn: {withdrawal.reason}"
    if changed := hash_faults(release):
        yield f"has changed since it was proved: {name_some(changed, '; ')}"
    if (release.path / CLOSURE).is_file() or not changed:
        yield from (f"is not proved: {failure}" for failure in release.closure_failures)
