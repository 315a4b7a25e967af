"""The statistical suite fails when it should."""

from scipy import stats

from validation import calibration
from validation.__main__ import PROFILES, judge


def test_the_quick_calibration_catches_a_rate_of_15_percent():
    ((size, repeats),) = PROFILES["quick"].calibration.items()
    groups, others = len(calibration.GROUPS), [{"passed": True}] * 1000

    def fails(alarms):
        rows = [
            calibration.row(group, size, repeats, (alarms + i) // groups) | {"group": group}
            for i, group in enumerate(calibration.GROUPS)
        ]
        return judge(calibration.pooled(rows) + others)

    least = next(alarms for alarms in range(groups * repeats) if fails(alarms))
    assert stats.binom.sf(least - 1, groups * repeats, 0.15) > 0.98
    assert stats.binom.sf(least - 1, groups * repeats, calibration.LEVEL) < 1e-4
