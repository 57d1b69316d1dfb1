import numpy as np
import pytest

from csmri.experiments import trzasko
from csmri.experiments.radial_phantom import recover

pytestmark = pytest.mark.slow


def test_the_isometry_bound_runs_from_candes_constant_to_one():
    assert trzasko.isometry_bound(1, 1) == pytest.approx(np.sqrt(2) - 1)
    assert trzasko.isometry_bound(0.01) == pytest.approx(1)


def test_ten_lines_are_exact_with_every_penalty_and_not_with_l1():
    runs = trzasko.ten_lines()
    assert runs.pop("l1").snr < 10
    assert len(runs) == 4 and min(run.snr for run in runs.values()) >= 50


def test_the_papers_own_solver_recovers_the_full_size_phantom():
    assert recover(10, "l0", solver="lagged-diffusivity", precision="f8").snr >= 50


def test_l0_gains_on_flat_regions_and_both_beat_zero_filling():
    scores = {
        name: trzasko.example(name, small=True).scores for name in ("bars", "abdomen", "head")
    }
    assert scores["bars"]["ℓ0"] > scores["bars"]["ℓ1"] + 3
    assert all(min(s["ℓ0"], s["ℓ1"]) > s["zero filling"] + 2 for s in scores.values())


def test_the_verdicts_match_their_comments():
    assert [finding.agrees for finding in trzasko.findings()] == [True, True, True, False]
