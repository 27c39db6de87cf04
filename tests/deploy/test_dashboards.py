import json
import shutil
from pathlib import Path

from tests.deploy.shipped import dashboards, run
from tests.needs import missing

SCHEMA = Path(__file__).parent / "grafana_schema"


def test_the_dashboards_have_grafanas_types_and_a_wrong_one_would_be_seen(tmp_path):
    compiler = SCHEMA / "node_modules/.bin/tsc"
    if not compiler.exists():
        missing("Grafana's types: npm install --prefix tests/deploy/grafana_schema")
    models = dashboards() | {"wrong": dashboards()["market"]}
    lines = next(panel for panel in models["wrong"]["panels"] if panel["type"] == "timeseries")
    lines["options"]["legend"]["placement"] = "nowhere"
    for name, model in models.items():
        (tmp_path / f"{name}.ts").write_text(
            'import type { DashboardJson } from "./types";\n'
            f"export const dashboard: DashboardJson = {json.dumps(model, indent=1)};\n"
        )
    shutil.copy(SCHEMA / "types.ts", tmp_path)
    (tmp_path / "node_modules").symlink_to(SCHEMA / "node_modules")
    options = {"strict": True, "noEmit": True, "skipLibCheck": True, "module": "preserve"}
    (tmp_path / "tsconfig.json").write_text(json.dumps({"compilerOptions": options}))

    output = run(compiler, "--pretty", "false", cwd=tmp_path).stdout
    faulty = {line.partition("(")[0] for line in output.splitlines() if not line.startswith(" ")}
    assert faulty == {"wrong.ts"}, output


def test_panels_fill_their_rows_without_overlapping():
    for model in dashboards().values():
        cells = [
            (x, y)
            for place in (panel["gridPos"] for panel in model["panels"])
            for x in range(place["x"], place["x"] + place["w"])
            for y in range(place["y"], place["y"] + place["h"])
        ]
        assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]
