from bisper import Estimate


def test_an_estimate_acts_as_its_value():
    estimate, larger = Estimate(0.625, 1e-9, "solver", True), Estimate(2.0, 0.0, "solver", True)
    assert (f"{estimate:.1f}", round(estimate, 1), round(estimate)) == ("0.6", 0.6, 1)
    assert (estimate * 2, 2 * estimate, 1 / estimate, 1 - estimate, sum([estimate, larger])) == (
        1.25,
        1.25,
        1.6,
        0.375,
        2.625,
    )
    assert 0.5 < estimate < 1 and estimate <= estimate and max(larger, estimate) is larger


def test_equality_and_printing_take_all_fields():
    estimate = Estimate(1.0, 0.0, "solver", True)
    assert (
        estimate != 1.0 and len({estimate, Estimate(1.0, 0.0, "solver", True), Estimate(1.0, 0.1, "solver", True)}) == 2
    )
    assert f"{estimate}" == repr(estimate)
