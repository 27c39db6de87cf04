"""The kinds of panel, and the frame that all dashboards share."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as parts
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.generate.queries import EPISODE

Panel = timeseries.Panel | stat.Panel | table.Panel

_SOURCE = kinds.DataSourceRef(type_val="prometheus", uid="${datasource}")


def _query(expression: str, place: int = 0) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(_SOURCE).expr(expression).ref_id("ABCDEF"[place])


def _alert_times(labels: str) -> str:
    """In milliseconds, as Grafana wants them."""
    return f"max by ({EPISODE}) (entrowatch_last_alert_timestamp_seconds{{{labels}}}) * 1000"


def lines(
    title: str, meaning: str, queries: Mapping[str, str], unit: str = "none", span: int = 12
) -> timeseries.Panel:
    """A line for each series. `queries` maps legends to PromQL; thresholds are dashed."""
    legend = common.VizLegendOptions().show_legend(True).calcs([])
    tooltip = common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI)
    panel = (
        timeseries.Panel()
        .title(title)
        .description(meaning)
        .unit(unit)
        .span(span)
        .height(8)
        .legend(
            legend.display_mode(kinds.LegendDisplayMode.LIST).placement(
                kinds.LegendPlacement.BOTTOM
            )
        )
        .tooltip(tooltip.sort(kinds.SortOrder.DESCENDING))
    )
    for place, (name, expression) in enumerate(queries.items()):
        panel.with_target(_query(expression, place).legend_format(name).range())
        if name.endswith("threshold"):
            dashed = parts.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [8, 6]})
            red = parts.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": "red"})
            panel.override_by_query("ABCDEF"[place], [dashed, red])
    return panel


def figure(title: str, meaning: str, expression: str, alarming: str = "text") -> stat.Panel:
    """One count as it is now. From 1 up it has the colour `alarming`."""
    steps = [parts.Threshold(None, "text"), parts.Threshold(1, alarming)]
    return (
        stat.Panel()
        .title(title)
        .description(meaning)
        .span(6)
        .height(4)
        .decimals(0)
        .graph_mode(kinds.BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .thresholds(dashboard.ThresholdsConfig().mode(parts.ThresholdsMode.ABSOLUTE).steps(steps))
        .with_target(_query(expression).instant())
    )


def ranking(title: str, meaning: str, expression: str, column: str, labels: str) -> table.Panel:
    """The highest values, under the heading `column`, each followed by its `labels`."""
    query = _query(f"sort_desc(topk(50, {expression}))").instant()
    columns = {
        "excludeByName": {"Time": True},
        "renameByName": {"Value": column},
        "indexByName": {name: i for i, name in enumerate(["Value", *labels.split(", ")])},
    }
    return (
        table.Panel()
        .title(title)
        .description(meaning)
        .span(12)
        .height(8)
        .no_value("None")
        .with_target(query.format(PromQueryFormat.TABLE))
        .with_transformation(parts.DataTransformerConfig("organize", options=columns))
    )


def latest_alerts(labels: str) -> table.Panel:
    """The streams that alerted last, and when."""
    meaning = "The live page and the alert topic have each alert's explanation."
    panel = ranking("Latest alerts", meaning, _alert_times(labels), "time", EPISODE)
    return panel.override_by_name("time", [parts.DynamicConfigValue("unit", "dateTimeAsIso")])


def variable(label: str, series: str, *, all_at_first: bool = True) -> dashboard.QueryVariable:
    """A choice among the values that `label` has in `series`."""
    return (
        dashboard.QueryVariable(label)
        .label(label.capitalize())
        .datasource(_SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(parts.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(parts.VariableSort.ALPHABETICAL_ASC)
        .multi(True)
        .include_all(all_at_first)
    )


def alert_marks(labels: str) -> dashboard.AnnotationQuery:
    """A mark at the time of each alert, however short its episode."""
    return (
        dashboard.AnnotationQuery()
        .name("Alerts")
        .datasource(_SOURCE)
        .enable(True)
        .icon_color("red")
        .expr(_alert_times(labels))
        .use_value_for_time(True)
        .title_format("{{stream}}")
        .text_format("{{detector}} {{direction}}")
        .tag_keys("monitor,detector")
    )


def board(
    name: str,
    variables: Iterable[dashboard.QueryVariable],
    marks: dashboard.AnnotationQuery,
    panels: Iterable[Panel],
) -> dict[str, Any]:
    """A dashboard in Grafana's JSON model."""
    others = dashboard.DashboardLink("Entrowatch").type(parts.DashboardLinkType.DASHBOARDS)
    builder = (
        dashboard.Dashboard(f"Entrowatch: {name}")
        .uid(f"entrowatch-{name}")
        .tags(["entrowatch"])
        .time("now-30m", "now")
        .refresh("10s")
        .tooltip(parts.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["entrowatch"]).keep_time(True))
        .annotation(marks)
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Source").type("prometheus")
        )
    )
    for choice in variables:
        builder.with_variable(choice)
    for number, panel in enumerate(panels, 1):
        builder.with_panel(panel.id(number).datasource(_SOURCE))
    return _tidied(json.loads(JSONEncoder().encode(builder.build())))


def _tidied(model: dict[str, Any]) -> dict[str, Any]:
    """Drop the SDK's defaults that Grafana's schema does not have, or that do harm."""
    for choice in model["templating"]["list"]:
        del choice["auto"], choice["auto_count"], choice["auto_min"]
    for panel in model["panels"]:
        panel.get("options", {}).pop("footer", None)
    # This one would hide the links and the switch for alerts in a menu.
    for control in (*model["links"], *model["annotations"]["list"]):
        del control["placement"]
    return model
