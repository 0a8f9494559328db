"""Prove a set of tables, and write it as a release only if it closes."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from groundtools.compute.workers import Workers
from groundtools.config.promised_range import likely_cause
from groundtools.derive.products import Products
from groundtools.derive.rounding_costs import rounding_costs
from groundtools.errors import CheckError, InputWarning
from groundtools.release.contents import release_files, with_manifest
from groundtools.release.files.closure import closure_bytes
from groundtools.release.folder import Release, open_unchecked
from groundtools.release.guard import FAILED_RELEASE, RELEASE, Guard
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.manifest import is_release
from groundtools.release.names import CLOSURE, REPORT
from groundtools.release.publish.layout import blocks_of, listing_file, rounding_to_blame
from groundtools.report.layout import layout_sections
from groundtools.report.page import Section
from groundtools.report.release import release_page
from groundtools.report.review.page import opening_with
from groundtools.report.review.text import Review
from groundtools.verify.check import Check, Closure
from groundtools.verify.closure import verify_release
from onboard_model import Tables


class ClosureError(CheckError):
    """A new release failed its checks. Only its report was written.

    Attributes
    ----------
    closure : Closure
        Every check, with the `failures` among them.
    report : Path
        The report.html that shows them.
    """

    def __init__(self, closure: Closure, report: Path, cause: str = "") -> None:
        failures = "".join(f"\n  {check}" for check in closure.failures)
        if cause not in failures:
            failures += f"\n{cause}"
        super().__init__(f"closure failed, so only the report was written: {report}{failures}")
        self.closure = closure
        self.report = report


@dataclass(frozen=True)
class Attachments:
    """What tuning or a recalibration adds: to the report, to the folder, and to the manifest.

    `checks` are made in addition to those of closure. They are added to its results only if they
    fail, so that a release records just the checks that `verify` repeats.
    """

    sections: Sequence[Section] = ()
    checks: Sequence[Check] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)
    lineage: Mapping[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Attachments") -> "Attachments":
        return Attachments(
            [*self.sections, *other.sections],
            [*self.checks, *other.checks],
            {**self.files, **other.files},
            {**self.lineage, **other.lineage},
        )


#: Given a new release and its closure, this returns its review and what that adds to its manifest.
Reviewer = Callable[[Release, Closure], tuple[Review, Mapping[str, Any]]]


def publish(
    inputs: ReleaseInputs,
    products: Products,
    attachments: Attachments,
    output: Path,
    *,
    guard: Guard,
    report: bool,
    workers: Workers,
    reviewer: Reviewer | None = None,
) -> Closure:
    """Run closure on the tables, and write the release if it passes, or else only its report.

    Closure runs on a scratch copy, so that nothing unproved ever lies at `output`.
    """
    workers.report("Closure", 0, 1)
    inputs = inputs.as_tuned(products.choices)
    products = replace(products, blocks=blocks_of(inputs, products))
    costs = list(rounding_costs(inputs, products)) if inputs.layout else []
    # With workers, the plots are drawn while closure runs. A failure gets its report regardless.
    draw = partial(_plots, inputs, products)
    plots = workers.start(draw) if report else draw
    files = {**files_of(inputs, products), **attachments.files}
    lineage, review = attachments.lineage, None
    with scratch_release(files, inputs, products.tables, lineage) as trial:
        closure = verify_release(trial.path, workers=workers)
        failed = [check for check in attachments.checks if not check.passed]
        failed += rounding_to_blame(closure, costs)
        closure = replace(closure, checks=(*failed, *closure.checks))
        if reviewer:
            review, verdict = reviewer(trial, closure)
            lineage = {**lineage, **verdict}

    workers.report("Report", 0, 1)
    if report or not closure.passed:
        sections = [*attachments.sections, *layout_sections(inputs, products, costs), *plots()]
        page = release_page(inputs, products, closure, sections)
        files[REPORT] = (opening_with(review, page) if review else page).html()
    if not closure.passed:
        # A failure must not cost the good release that --force would have replaced.
        while is_release(output):
            output = output.resolve().with_name(f"{output.resolve().name}-failed")
        guard.write_folder(output, {REPORT: files[REPORT]}, FAILED_RELEASE)
        raise ClosureError(closure, output / REPORT, likely_cause(inputs))
    for cost in (cost for cost in costs if cost.is_costly):
        warnings.warn(f"{cost.field.where}: {cost}", InputWarning, stacklevel=2)
    files[CLOSURE] = closure_bytes(closure.as_json())
    guard.write_folder(output, with_manifest(files, inputs, products.tables, lineage), RELEASE)
    return closure


def files_of(inputs: ReleaseInputs, products: Products) -> dict[str, bytes]:
    """Return every file of a release but its manifest, its closure and its report."""
    blocks, fits = blocks_of(inputs, products), products.fits
    chosen = products.kernel, products.choices
    files = release_files(inputs, products.tables, *chosen, fits, products.corrections, blocks)
    return files | listing_file(inputs, products, blocks)


@contextmanager
def scratch_release(
    files: Mapping[str, bytes], inputs: ReleaseInputs, tables: Tables, lineage: Mapping[str, Any]
) -> Iterator[Release]:
    """Write these files as a release that exists only while the context lasts."""
    with tempfile.TemporaryDirectory(prefix="groundtools-") as scratch, warnings.catch_warnings():
        # The inputs have given their warnings already, under their own names.
        warnings.simplefilter("ignore", InputWarning)
        folder = Path(scratch) / "release"
        Guard(force=False).write_folder(
            folder, with_manifest(files, inputs, tables, lineage), RELEASE
        )
        yield open_unchecked(folder)


def _plots(inputs: ReleaseInputs, products: Products) -> list[Section]:
    # It imports matplotlib, which is slow, and which only the process that draws needs.
    from groundtools.release.publish.sections import release_sections

    return release_sections(inputs, products)
