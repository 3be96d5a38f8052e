"""Results for people: summaries, plots for notebooks, and the HTML report.

`summary` gathers the verdict, warnings and figures that the terminal, the report and the `workbook` all show;
`replay_figures` does so for a replay. `move_list` is the table of moves in the report and the workbook.
`floor` and `charts` draw with matplotlib. `page` writes the report as one file, from the summary, the
`page_data` and the scripts in `assets`.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

__all__ = [
    "plot_comparison",
    "plot_floor",
    "plot_history",
    "plot_ndcg",
    "plot_replay",
    "plot_route",
    "plot_savings",
    "plot_surrogate",
    "write_report",
    "write_workbook",
]

if TYPE_CHECKING:
    from slaptorch.report.charts import (
        figure_format,
        plot_comparison,
        plot_history,
        plot_ndcg,
        plot_replay,
        plot_savings,
        plot_surrogate,
        save_figure,
    )
    from slaptorch.report.crowding import busiest_aisles
    from slaptorch.report.floor import plot_floor, plot_route
    from slaptorch.report.page import write_report
    from slaptorch.report.replay_figures import limits_table, periods_table, replay_summary
    from slaptorch.report.summary import Figure, Summary, plan_summary, reslot_summary, site_facts
    from slaptorch.report.verdicts import saving_a_week
    from slaptorch.report.workbook import require_workbook, write_workbook
else:
    __getattr__ = front_door(__name__, __file__)


def __dir__() -> list[str]:
    return __all__
