"""The gross premium valuation against lifelib's BasicTerm_ME."""

import basic_term
from conftest import cadangan


def test_every_policy_in_force_reconciles(tmp_path):
    basic_term.prepare(tmp_path)
    cadangan("run", tmp_path / "basic_term.yaml", "--output", tmp_path / "out")
    comparison = basic_term.compare(tmp_path)
    assert comparison["policies"] > 8000
    assert comparison["gap"] < 1e-9
