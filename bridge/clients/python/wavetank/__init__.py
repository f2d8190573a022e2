"""A virtual wave tank for wave energy converters.

    import wavetank

    result = wavetank.run("wavestar", {"sea.hs": 0.08}, controller=lambda sample: -6 * sample["arm.velocity"])
    print(result.metrics["mean_power"], result.trace["arm.position"].max())

The Gymnasium environment is in `wavetank.gym`.
"""

from ._controller import Controller, Sample
from ._process import InputError
from ._runs import Campaign, Run, campaign, check, run

__all__ = ["Campaign", "Controller", "InputError", "Run", "Sample", "campaign", "check", "run"]
