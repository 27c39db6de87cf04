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
  const response = await fetch(`live/${path}?${query}`, { signal: AbortSignal.timeout(10_000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showSummary(states) {
  const streams = total(Object.values(states));
  const chips = Object.entries(STATES).map(
    ([state, label]) =>
      states[state] && chip(state, `${whole(states[state])} ${label.toLowerCase()}`),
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
  let overview, stream;
  try {
    const { search, page } = streamList;
    overview = await ask("streams", new URLSearchParams({ search, page }));
    if (!firstKey && overview.rows.length) firstKey = streamKey(overview.rows[0]);
    stream = await ask("stream", chosenKey() || firstKey);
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
  // The shown stream's episode may be older than this process, and still needs its explanation.
  const listed = new Set(overview.episodes.map(({ id }) => id));
  const older = (stream?.episodes ?? []).filter(({ id, resolved }) => !resolved && !listed.has(id));
  const episodes = [...older, ...overview.episodes];
  recentAlerts.show(episodes, episodes.length ? "" : "None since the start.");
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
