import pytest

from groundtools.operations.generate import generate_release
from groundtools.verify import closure

from layouts import small_release


@pytest.fixture(scope="package")
def proved(tmp_path_factory):
    """The worked example on the smallest map, with all of closure."""
    path = tmp_path_factory.mktemp("layout") / "proved"
    small_release(path)
    return path


@pytest.fixture(scope="package")
def child(proved):
    """The same with another threshold and a bad pixel. Its closure has no random maps."""
    changes = {"fixed.snr_law.threshold": 3.14159, "camera.bad_pixels": [[7, 250]]}
    with pytest.MonkeyPatch.context() as patch:
        for name in ("check_truth", "measure_limits", "measure_requirement"):
            patch.setattr(closure, name, lambda *_: [])
        generate_release(proved.with_name("child"), proved, changes=changes, report=False)
    return proved.with_name("child")
