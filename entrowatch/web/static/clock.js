// The horizontal axis counts events, so that nights and gaps take no room. Its labels are times.

const DAY = 86400;
const CLOCK_STEPS = [
  ...[0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY),
];
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const TICK_PIXELS = 95;

/** The number of leading items of a sorted array that are below `value`. */
function rank(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function interpolate(xs, ys, x) {
  const right = Math.min(Math.max(rank(xs, x), 1), xs.length - 1);
  const share = (x - xs[right - 1]) / (xs[right] - xs[right - 1]);
  return ys[right - 1] + share * (ys[right] - ys[right - 1]);
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  const length = Math.min(Math.floor(to / step) - first + 1, 1000);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/** Round dates from one time to another, at least `least` seconds apart, and how to label one. */
function calendarMarks(from, to, least) {
  const date = (time) => new Date(Math.round(time * 1000));
  const month = (time) => `${MONTHS[date(time).getUTCMonth()]} ${date(time).getUTCFullYear()}`;
  const day = (time) => `${date(time).getUTCDate()} ${month(time)}`;
  const step = CLOCK_STEPS.find((candidate) => candidate >= least);
  if (step >= DAY) return [multiples(from, to, step), (time) => [day(time)]];
  if (step) {
    const end = step < 1 ? 23 : step < 60 ? 19 : 16;
    const label = (time) => [date(time).toISOString().slice(11, end), day(time)];
    return [multiples(from, to, step), label];
  }
  const months = (time) => date(time).getUTCFullYear() * 12 + date(time).getUTCMonth();
  const every = MONTH_STEPS.find((count) => count * 31 * DAY >= least) ?? MONTH_STEPS.at(-1);
  const starts = multiples(months(from) + 1, months(to), every);
  return [starts.map((n) => Date.UTC(Math.floor(n / 12), n % 12) / 1000), (time) => [month(time)]];
}

function elapsedMarks(from, to, least) {
  const step = roundStep(least);
  const decimals = Math.min(Math.max(-Math.floor(Math.log10(step)), 0), 9);
  return [multiples(from, to, step), (time) => [time.toFixed(decimals)]];
}

class Clock {
  /** `knots` holds positions and their times, or is null for a stream without any. */
  constructor(knots) {
    this.knots = knots;
    this.title = !knots ? "Event" : knots.calendar ? "Time (UTC)" : "Time (s)";
  }

  time(position) {
    return interpolate(this.knots.positions, this.knots.times, position);
  }

  describe(position) {
    if (!this.knots) return eventText(position);
    const time = this.time(position);
    const decimals = Math.abs(this.time(position + 1) - time) < 0.99 ? 3 : 0;
    return `${timeText(time, this.knots.calendar, decimals)} · ${eventText(position)}`;
  }

  /** Plotly's `tickvals` and `ticktext` for a range of positions that is so many pixels wide. */
  ticks([from, to], pixels) {
    const room = ((to - from) * TICK_PIXELS) / Math.max(pixels, TICK_PIXELS);
    const even = multiples(from, to, roundStep(Math.max(room, 1)));
    if (!this.knots) return { tickvals: even, ticktext: even.map(whole) };
    const [start, end] = [this.time(from), this.time(to)];
    const least = Math.max((Math.abs(end - start) * room) / (to - from), 1e-6);
    const marker = this.knots.calendar ? calendarMarks : elapsedMarks;
    const [marks, label] = marker(start, end, least / 1.3);
    const tickvals = [];
    const times = [];
    for (const mark of marks) {
      // A round time that falls in a gap is shown as the time of the first event after it.
      let position = interpolate(this.knots.times, this.knots.positions, mark);
      const skipped = this.time(Math.ceil(position)) - mark > least / 10;
      if (skipped) position = Math.ceil(position);
      const crowded = position - tickvals.at(-1) < 0.72 * room;
      if (crowded || !(position >= from && position <= to)) continue;
      tickvals.push(position);
      times.push(skipped ? this.time(position) : mark);
    }
    // Round times are too few where most of the range is one gap, or the clock runs backwards.
    if (tickvals.length < even.length / 2) {
      const fine = marker(0, 0, Math.min(least / 100, 60))[1];
      return { tickvals: even, ticktext: stacked(even.map((at) => fine(this.time(at)))) };
    }
    return { tickvals, ticktext: stacked(times.map(label)) };
  }
}

/** Labels of two lines, with the second only where it changes. */
const stacked = (labels) =>
  labels.map(([first, second], i) =>
    second && second !== labels[i - 1]?.[1] ? `${first}<br>${second}` : first,
  );
