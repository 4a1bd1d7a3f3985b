"""The search for whole numbers in one component."""

from __future__ import annotations

from pdcal.solver.choices import Answer, Choices, is_whole


def search(choices: Choices) -> Answer:
    relaxed = choices.solve(whole=False)
    if relaxed.up is None or is_whole(relaxed.up).all():
        return relaxed
    return choices.solve(whole=True)
