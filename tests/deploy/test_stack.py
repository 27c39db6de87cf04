"""The compose stack's feed, config, rules and routes, on real programs without their containers."""

import re
import time
import tomllib
from contextlib import ExitStack
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from entrowatch.simulate.feeds import feeds
from tests.deploy.shipped import DEPLOY, dashboards, filled, load, passes
from tests.servers.brokers import unique
from tests.servers.monitoring import Alertmanager, Prometheus, Webhook
from tests.servers.process import get, get_json, wait_for
from tests.servers.service import Instance


def alertmanager_config(hook):
    """The shipped routes, with a receiver and without the waits."""
    config = load("alertmanager/alertmanager.yml")
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    config["receivers"][0]["webhook_configs"] = [{"url": hook.url}]
    return config


def service_config(broker, hook):
    """The shipped config, with a sink so that the dashboards' panels for sinks have data."""
    text = (DEPLOY / "config.toml").read_text().replace("${KAFKA_BROKERS}", broker.address)
    config = tomllib.loads(text)
    config["alerts"] |= {"webhook": hook.url, "topic": unique("alerts")}
    config["kafka"] |= {"checkpoint_every": "1s", "group": unique("group")}
    return config


@pytest.fixture(scope="module")
def stack(broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    with ExitStack() as running:
        start = running.enter_context
        paged, pushed = start(Webhook()), start(Webhook())
        manager = start(Alertmanager(folder / "alertmanager", config=alertmanager_config(paged)))
        service = Instance(folder / "service", service_config(broker, pushed))
        rules = [DEPLOY / "prometheus/rules.yml"]
        prometheus = start(Prometheus(folder / "prometheus", [service.address], rules, manager))
        passes("entrowatch", "demo", "--brokers", broker.address, "--seconds", 0)
        start(service)
        events = sum(feed.values.size for feed in feeds())
        service.wait_for(
            lambda: service.metric("events_total") == events and not service.metric("sink_queued"),
            "the feeds to be read",
            timeout=180,
        )
        yield SimpleNamespace(service=service, prometheus=prometheus, paged=paged, pushed=pushed)


def firing(hook):
    """The alerts that the service itself sent."""
    return [alert for alert in hook.bodies if alert["state"] == "firing"]


def test_each_planted_change_goes_from_the_broker_through_the_rules_to_a_webhook(stack):
    names = ("monitor", "stream", "detector", "direction")

    def raised():
        warnings = [alert for alert in firing(stack.pushed) if alert["severity"] == "warning"]
        return {tuple(alert[name] for name in names) for alert in warnings}

    def paged():
        alerts = [alert for body in stack.paged.bodies for alert in body["alerts"]]
        return {tuple(alert["labels"].get(name) for name in names): alert for alert in alerts}

    wait_for(lambda: paged().keys() == raised(), lambda: f"{raised()}, not {paged().keys()}")
    assert {stream for _, stream, _, _ in paged()} >= {f.stream for f in feeds() if f.change}
    fatigue = paged()["muscle", "right-biceps", "relative_entropy", "up"]
    assert fatigue["labels"]["alertname"] == "EntrowatchChange"
    assert fatigue["annotations"]["summary"].startswith("right-biceps of muscle has changed")
    wait_for(lambda: "EntrowatchCritical" in str(stack.paged.bodies), "the fan's critical alert")
    groups = get_json(f"{stack.prometheus.url}/api/v1/rules")["data"]["groups"]
    assert [rule for group in groups for rule in group["rules"] if rule["health"] == "err"] == []


def test_promtool_passes_the_metrics(stack):
    passes("promtool", "check", "metrics", input=get(f"{stack.service.url}/metrics")[1])


def choices(prometheus, model):
    """The variables' values with everything chosen, found as Grafana finds them."""
    values = {}
    for variable in (v for v in model["templating"]["list"] if v["type"] == "query"):
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        query = urlencode({"match[]": filled(series, values)})
        url = f"{prometheus.url}/api/v1/label/{label}/values?{query}"
        found = wait_for(lambda url=url: get_json(url)["data"], variable["query"], 20)
        values[variable["name"]] = found
    return values


@pytest.mark.parametrize(
    ("name", "monitors"),
    [
        ("market", "(market)"),
        ("fatigue", "(muscle)"),
        ("sensors", "(pump)"),
        ("machines", "(machines)"),
        ("operations", "(machines|market|muscle|pump)"),
    ],
)
def test_every_query_of_a_dashboard_has_data_and_the_labels_of_its_legend(stack, name, monitors):
    model = dashboards()[name]
    values = choices(stack.prometheus, model)
    assert f"({'|'.join(values['monitor'])})" == monitors
    targets = [target for panel in model["panels"] for target in panel["targets"]]
    for target in targets + model["annotations"]["list"]:
        query = filled(target["expr"], values)
        found = wait_for(lambda query=query: stack.prometheus.query(query), query, 20)
        texts = [target.get(part, "") for part in ("legendFormat", "titleFormat", "textFormat")]
        assert set(re.findall(r"{{(\w+)}}", "".join(texts))) <= found[0]["metric"].keys(), query
        if target.get("useValueForTime"):
            assert float(found[0]["value"][1]) / 1000 == pytest.approx(time.time(), abs=3600)


def test_the_service_serves_the_live_page(stack, visit):
    page = visit(stack.service.url)
    expect(page.locator(".streams a")).to_have_count(7)
    page.get_by_role("link", name="right-biceps").click()
    expect(page.locator("#timeline")).to_contain_text("Relative entropy detector")
    expect(page.locator("#alerts")).to_contain_text("fatigue")
