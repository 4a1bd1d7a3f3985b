import numpy as np

from pdcal.calendars.days import show
from pdcal.core.problems import Each, Problem, Reason


def test_a_problem_is_worded_case_by_case_and_users_text_stays_text():
    reason = Reason(
        "{name} is {value:g} on {day}.", name="{x!r}", value=np.array([1.5, 2]), day=Each(show, np.arange(2))
    )
    problem = Problem(reason, rows=np.array([7, 9]))
    assert problem.explain(1) == "{x!r} is 2 on 1970-01-02."
    taken = problem.take(np.array([1, 1, 0]))
    assert taken.rows.tolist() == [9, 9, 7]
    assert [taken.explain(case) for case in range(3)] == [problem.explain(case) for case in (1, 1, 0)]
    assert taken.code == problem.code
