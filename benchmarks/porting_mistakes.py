"""Does `conform` catch wrong ports? `python benchmarks/porting_mistakes.py [SEED [FOLDER]]`.

Each mistake of porting/mistakes.yaml is planted in a copy of the reference, and tried on every
release for which it can change a result. Only the nine columns that every port prints are read.
Where that catches it, the set is judged again with the stages, to see whether the verdict names the
right step. FOLDER keeps the tuned releases from one run to the next.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from groundtools.conform.stages import RESULTS, STEPS
from groundtools.conform.trials import make_trials
from groundtools.conform.verdict import SetResult
from groundtools.release.folder import open_release

from ports import ROOT, Build, first_wrong_set, four_releases, mistakes

STEP_OF_FILE = {f"{step.lower().replace(' ', '_')}.c": step for step in STEPS}


def main(seed: str = "0", folder: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        build = Build(Path(scratch), ["-std=c99", "-O2", "-DNDEBUG"])  # `conform` alone must tell.
        programs = {one: build.changed(f"port{k}", one.sources) for k, one in enumerate(mistakes())}
        assert {one.file for one in programs} >= set(STEP_OF_FILE), "a step has no mistake"
        releases = four_releases(Path(folder or scratch))
        releases["format 1"] = ROOT / "tests/formats/release-v1"
        print(f"{len(programs)} mistakes")

        missed = 0
        for name, path in releases.items():
            release, tally = open_release(path), Counter[str]()
            trials = {one.name: one for one in make_trials(release.tables, release.psf, int(seed))}
            assert first_wrong_set([build.program], trials.values()) is None
            for mistake, program in programs.items():
                if not mistake.matters_for(release.tables):
                    continue
                tally["tried"] += 1
                caught = first_wrong_set([program], trials.values(), RESULTS)
                if caught is None:
                    print(f"  MISSED in {mistake.file}: {mistake.name}", flush=True)
                    continue
                tally["caught"] += 1
                if isinstance(caught, SetResult):
                    tally["on the release's own tables"] += caught.name == "release"
                    stage = first_wrong_set([program], [trials[caught.name]]).first_difference.stage
                    tally["with its own step named"] += stage == STEP_OF_FILE.get(mistake.file)
            print(f"{name}: " + ", ".join(f"{n} {what}" for what, n in tally.items()), flush=True)
            missed += tally["tried"] - tally["caught"]
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
