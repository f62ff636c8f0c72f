import pytest

from tests.support import model


@pytest.mark.parametrize(
    ("preset", "mortality", "r0", "f40", "msy"),
    [
        ("anchovy-like", [2.899, 1.518, 0.942], 27.490e6, 1.184, 40_182),
        ("sardine-like", [0.988, 0.692, 0.424], 2.177e6, 0.444, 17_168),
    ],
)
def test_presets_give_the_study_s_check_values(preset, mortality, r0, f40, msy):
    built = model({"stock.preset": preset})
    points = built.reference_points
    assert built.schedules.natural.sum(axis=0)[[0, 1, 6], 0] == pytest.approx(mortality, abs=5e-4)
    assert points.r0[0] * 1000 == pytest.approx(r0, abs=500)
    assert points.fmsy[0] == pytest.approx(f40, abs=5e-4)
    assert points.msy[0] == pytest.approx(msy, abs=0.5)
