"""Plots for notebooks, and the HTML report."""

from slaptorch.report.charts import plot_history, plot_ndcg, plot_savings, plot_surrogate
from slaptorch.report.floor import plot_floor, plot_route
from slaptorch.report.page import write_report

__all__ = [
    "plot_floor",
    "plot_history",
    "plot_ndcg",
    "plot_route",
    "plot_savings",
    "plot_surrogate",
    "write_report",
]
