import re
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "policies.md"


@pytest.mark.slow
def test_the_manuals_examples_run_and_do_as_it_says():
    scope = {}
    for block in re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL):
        exec(block, scope)
    design = {"runs": 1, "horizon": 100, "warm_up": 0, "seed": 1, "holding": "closing"}
    first_run = scope["simulate_policy"](scope["system"], scope["constant_order"], **design)
    assert scope["cost"] / 100 == pytest.approx(first_run.total_cost)
    assert scope["best"].performance.saving_over(scope["mine"]).low > 0
