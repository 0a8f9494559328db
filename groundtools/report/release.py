"""The report of a release: the verdict first, and every check of closure last."""

from collections.abc import Sequence

from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products
from groundtools.io.lenient.dates import date_text
from groundtools.report.page import Page, Section, Table
from groundtools.verify.check import Check, Closure


def release_page(
    inputs: Inputs, products: Products, closure: Closure, sections: Sequence[Section]
) -> Page:
    """Build the report of a release, with `sections` between the verdict and closure's checks.

    The banner is green only if closure passed, and neither it nor a section has a caution.
    """
    config, total = inputs.config, len(closure.checks)
    cautions = [*closure.warnings, *(one for section in sections for one in section.cautions)]
    if closure.passed:
        verdict = f"Closure passed: all {total} checks hold"
        if cautions:
            verdict += f", with {len(cautions)} caution{'s' * (len(cautions) > 1)}"
        remarks = ["From the uploaded bytes alone, the on-board model finds simulated sources."]
    else:
        verdict = f"Closure failed: {len(closure.failures)} of {total} checks. Do not upload."
        remarks = [str(check) for check in closure.failures]
    return Page(
        title=f"MXT tables: {config.release.name}",
        verdict=verdict,
        mark="fail" if not closure.passed else "warn" if cautions else "pass",
        remarks=remarks + [f"Caution: {caution}." for caution in cautions],
        facts={
            "Set ID": f"{products.tables.set_id:08X}",
            "Valid from": date_text(config.release.valid_from),
            "Flight software": config.flight_software,
            "Tuning": config.tuning.mode,
            "FWHM": f"{inputs.psf.fwhm_arcmin:.2f}′",
            "Photon map": f"{config.optics.n_d} × {config.optics.n_d}",
            "α, N_w": f"{products.tables.search.alpha:.4g}, {products.tables.search.half_window}",
        },
        sections=[*sections, *_stated_limits(closure), _closure(closure)],
    )


def _stated_limits(closure: Closure) -> list[Section]:
    rows = [
        [one.name, f"{one.percent:.0f} ± {one.error_percent:.0f}%", one.cause]
        for one in closure.stated_limits
    ]
    text = "No tables can mend these cases, so closure measures them and does not judge them."
    table = Table(["Case", "Share", "Why"], rows)
    return [Section("What this software cannot do", [text, table])] if rows else []


def _mark(check: Check) -> str:
    """Return the mark of a check: "fail", "pass", or "warn" if a given value overrides it."""
    return "fail" if not check.passed else "warn" if check.finding else "pass"


def _closure(closure: Closure) -> Section:
    checks = Table(
        ["Check", "Result", "Value", "Limit", "Why this limit"],
        [
            [
                check.name,
                {"pass": "pass", "warn": "not judged", "fail": "FAIL"}[_mark(check)],
                f"{check.value:.3g} {check.unit}",
                f"{'≤' if check.relation == '<=' else '≥'} {check.limit:.3g}",
                f"{check.reason} {check.finding}",
            ]
            for check in closure.checks
        ],
        list(map(_mark, closure.checks)),
    )
    requirement = Table(
        ["Background", "Photons for 2′", "In the paper"],
        [
            [str(p.background), str(p.photons or "more than 30,000"), str(p.paper_photons)]
            for p in closure.requirement
        ],
        ["pass" if point.met else "warn" for point in closure.requirement],
    )
    return Section(
        "Closure",
        [
            f"Sources are simulated from {closure.photons_from}, and localized with the tables "
            "that the packets activate. Each limit comes from tables that closure derives for "
            "itself, and from what this PSF allows.",
            checks,
            "The mission asks for an r90 of 2′. Needing over 200 photons for it is a warning.",
            requirement,
        ],
    )
