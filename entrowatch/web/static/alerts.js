// A list of episodes, each of which opens to its explanation.

const EPISODES_AT_ONCE = 25;

const isTable = (value) =>
  Array.isArray(value) && value.length > 0 && value.every((row) => row?.constructor === Object);

function fullMoment(moment) {
  const event = moment.time !== null && el("div.muted", {}, eventText(moment.index));
  return [momentText(moment), event];
}

function explanation(episode, onShow) {
  const details = Object.entries(episode.details);
  const plain = details.filter(([, value]) => !isTable(value) && value?.length !== 0);
  return el(
    "div.explanation",
    {},
    facts([
      ["Change began about", fullMoment(episode.began)],
      ["Alert", fullMoment(episode.fired)],
      ["Resolved", episode.resolved ? fullMoment(episode.resolved) : "not yet"],
      ["Statistic", number(episode.statistic)],
      ["Threshold", number(episode.threshold)],
      ["Id", episode.id],
    ]),
    plain.length > 0 && facts(plain.map(([name, value]) => [words(name), shown(value)])),
    details.filter(([, value]) => isTable(value)).map(([, rows]) => table(rows)),
    button("Show in the chart", () => onShow(episode)),
  );
}

function episodeLabel({ detector, direction, tone }) {
  if (tone === "quality") return "Signal quality";
  return `${words(detector)} ${direction}${tone === "critical" ? ", critical" : ""}`;
}

class Alerts {
  /** With `named`, each episode says which stream it is of. Without, it has its number. */
  constructor(title, onShow, named = false) {
    Object.assign(this, { onShow, named, limit: EPISODES_AT_ONCE });
    this.list = el("div");
    this.empty = el("p.muted");
    this.more = button("Show more", () => {
      this.limit *= 4;
      this.show(this.episodes, this.empty.textContent);
    });
    this.node = card("alerts", title, this.empty, this.list, this.more);
  }

  /** `remark` stands above the list, such as why it is empty. */
  show(episodes, remark) {
    this.episodes = episodes;
    fill(this.empty, remark);
    this.empty.hidden = !remark;
    this.more.hidden = episodes.length <= this.limit;
    const keyOf = ({ id, resolved }) => `${id} ${Boolean(resolved)}`;
    reconcile(this.list, episodes.slice(0, this.limit), keyOf, (...item) => this.entry(...item));
  }

  entry(episode, place) {
    const { tone, resolved } = episode;
    const state = this.named && chip(resolved ? "warming" : tone, resolved ? "Resolved" : "Firing");
    const label = chip(tone, `${this.named ? "" : `${place + 1} · `}${episodeLabel(episode)}`);
    const stream = this.named && [el("b", {}, episode.stream), " "];
    const when = el("span.muted", {}, momentText(episode.fired));
    const summary = el("summary", {}, state, label, when, el("span", {}, stream, episode.summary));
    const open = !this.named && this.episodes.length <= 3;
    return el(`details.episode.${tone}`, { open }, summary, explanation(episode, this.onShow));
  }
}
