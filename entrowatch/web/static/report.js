// The report: everything is in DATA.

/** The whole report in a line. Silence from a stream that is warming up is never an all-clear. */
function verdict(streams) {
  const sum = (count) => total(streams.map(count));
  const ofTone = (kind) => sum(({ episodes }) => episodes.filter(({ tone }) => tone === kind).length);
  const [notices, critical] = ["quality", "critical"].map(ofTone);
  const alerts = sum((stream) => stream.alerts) - notices;
  const warming = sum(({ needed }) => needed > 0);
  const across = streams.length > 1 ? ` of ${counted(streams.length, "stream")}` : "";
  return el(
    "p.verdict",
    {},
    `${alerts ? counted(alerts, "alert") : "No alerts"} in `,
    `${counted(
      sum(({ events }) => events),
      "event",
    )}${across}`,
    critical > 0 && chip("critical", `${whole(critical)} critical`),
    notices > 0 && chip("quality", counted(notices, "quality notice")),
    warming > 0 && chip("warming", `${across ? `${whole(warming)} still` : "Still"} warming up`),
  );
}

function alertsRemark({ alerts, episodes, needed }) {
  if (alerts > episodes.length) return `The latest ${whole(episodes.length)} of ${whole(alerts)}.`;
  if (alerts) return "";
  return needed ? "None, but the stream was still warming up." : "None.";
}

/** Settings under the names, and with the exact values, that a config takes. */
function settingsFacts(settings) {
  const exact = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  const pairs = Object.entries(settings).filter(([, value]) => value !== null);
  const text = (value) => (Array.isArray(value) ? value.map(exact).join(", ") : exact(value));
  return facts(pairs.map(([name, value]) => [name, text(value)]));
}

function showStreams(all, settings) {
  const timeline = new Timeline();
  const alerts = new Alerts("Alerts", (episode) => timeline.focusOn(episode));
  const list = new Streams(showList, { Alerts: [".number", (row) => whole(row.alerts)] });
  const chosen = () => all.find((stream) => streamKey(stream) === chosenKey()) ?? all[0];

  function showList() {
    const sought = list.search.toLowerCase().split(/\s+/);
    const found = all.filter(({ monitor, stream, state }) =>
      sought.every((word) => `${monitor} ${stream} ${state}`.toLowerCase().includes(word)),
    );
    const first = list.page * DATA.page_rows;
    const rows = found.slice(first, first + DATA.page_rows);
    list.show({ rows, first, found: found.length }, streamKey(chosen()));
  }

  function showChosen() {
    const stream = chosen();
    showList();
    timeline.show(stream);
    alerts.show(stream.episodes, alertsRemark(stream));
    fill(settings, settingsFacts({ ...DATA.stream_settings[stream.settings], ...DATA.settings }));
  }

  MAIN.append(...present([verdict(all), all.length > 1 && list.node, timeline.node, alerts.node]));
  addEventListener("hashchange", showChosen);
  showChosen();
}

function showReport({ command, streams, sections, settings, notes }) {
  fill(document.getElementById("mode"), command);
  const used = el("div", {}, settingsFacts(settings));
  if (streams.length) showStreams(streams, used);
  const closing = [
    sections.map(sectionCard),
    used.textContent && card("settings", "Settings", used),
    notes.length > 0 && card("notes", "Notes", paragraphs(notes)),
    !streams.length && !sections.length && el("p.verdict", {}, "There were no events to show."),
  ];
  MAIN.append(...present(closing));
}

showReport(DATA);
