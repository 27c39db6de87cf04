// The live page: it asks its server for what is on screen, and for nothing else.

const POLL_MILLISECONDS = 2000;

const summary = el("p.verdict");
const offline = el("p.caution", { hidden: true, role: "alert" });
const streamList = new Streams(refresh);
const streamCharts = new Timeline();
const recentAlerts = new Alerts("Recent alerts", showEpisode, true);
let firstKey = "";
let drawn = "";
let requests = 0;
let answered = null;

async function ask(path, query) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
    signal: AbortSignal.timeout(10_000),
  });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** An event's position, with the API's text for its time, as the lists take them. */
function momentAt(index, text) {
  const time = text && Date.parse(text) / 1000;
  return { index, time, calendar: time > DATA.first_date };
}

/** One page of streams; the last, if there are fewer pages than before. */
async function askStreams(search, page) {
  const [limit, first] = [DATA.page_rows, page * DATA.page_rows];
  const { states, found, streams } = await ask("api/v1/streams", { search, limit, offset: first });
  if (page > 0 && !streams.length) {
    return askStreams(search, Math.max(Math.ceil(found / limit) - 1, 0));
  }
  const rows = streams.map((row) => {
    return { ...row, spark: row.evidence, latest: momentAt(row.events - 1, row.time) };
  });
  return { states, found, first, rows };
}

/** The recent alerts, paired into episodes, the newest first. */
async function askEpisodes() {
  const episodes = new Map();
  for (const alert of (await ask("api/v1/alerts", {})).alerts.reverse()) {
    const at = momentAt(alert.index, alert.time);
    const tone = alert.detector === "quality" ? "quality" : alert.severity;
    const began = momentAt(alert.change_index, alert.change_time);
    if (!episodes.has(alert.id)) episodes.set(alert.id, { ...alert, tone, began, fired: at });
    if (alert.state === "resolved") episodes.get(alert.id).resolved = at;
  }
  return [...episodes.values()].reverse();
}

function showSummary(states) {
  const streams = total(Object.values(states));
  const chips = Object.entries(STATES).map(
    ([state, label]) =>
      states[state] > 0 && chip(state, `${whole(states[state])} ${label.toLowerCase()}`),
  );
  fill(summary, streams ? counted(streams, "stream") : "Waiting for the first event.", chips);
}

function showStream(stream) {
  streamCharts.node.hidden = !stream;
  // A stream that has left gives way to the first in the list, unless it was asked for by name.
  if (!stream) firstKey = "";
  const version = stream && [streamKey(stream), stream.events, stream.state, stream.spark].join();
  if (stream && version !== drawn) streamCharts.show(stream);
  drawn = version;
}

async function refresh() {
  const request = ++requests;
  let overview, recent, stream;
  try {
    const { search, page } = streamList;
    [overview, recent] = await Promise.all([askStreams(search, page), askEpisodes()]);
    if (!firstKey && overview.rows.length) firstKey = streamKey(overview.rows[0]);
    stream = await ask("live/stream", chosenKey() || firstKey);
  } catch {
    const since = answered ? ` This is how things stood at ${answered.toLocaleTimeString()}.` : "";
    fill(offline, `The service does not answer.${since} The page keeps trying.`);
    offline.hidden = false;
    return;
  }
  if (request !== requests) return;
  answered = new Date();
  offline.hidden = true;
  showSummary(overview.states);
  streamList.show(overview, chosenKey() || firstKey);
  showStream(stream);
  // The shown stream's episode may be older than the recent ones, and still needs its explanation.
  const listed = new Set(recent.map(({ id }) => id));
  const older = (stream?.episodes ?? []).filter(({ id, resolved }) => !resolved && !listed.has(id));
  const episodes = [...older, ...recent];
  recentAlerts.show(episodes, episodes.length ? "" : "None so far.");
}

async function showEpisode(episode) {
  history.pushState(null, "", `#${streamKey(episode)}`);
  await refresh();
  if (streamCharts.name === streamKey(episode)) streamCharts.focusOn(episode);
}

async function poll() {
  try {
    if (!document.hidden || !answered) await refresh();
  } finally {
    setTimeout(poll, POLL_MILLISECONDS);
  }
}

streamCharts.node.hidden = true;
MAIN.append(summary, offline, streamList.node, streamCharts.node, recentAlerts.node);
addEventListener("hashchange", refresh);
poll();
