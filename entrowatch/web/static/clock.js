// The horizontal axis counts events, so that nights and gaps take no room. Its labels are times.

const DAY = 86400;
const FIRST_MONDAY = 4 * DAY;
const CLOCK_STEPS = [
  ...[0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60),
  ...[1, 2, 7, 14].map((days) => days * DAY),
];
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const TICK_PIXELS = 76;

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
  const year = (time) => String(date(time).getUTCFullYear());
  const month = (time) => MONTHS[date(time).getUTCMonth()];
  const day = (time) => `${date(time).getUTCDate()} ${month(time)}`;
  const step = CLOCK_STEPS.find((candidate) => candidate >= least);
  if (step >= DAY) {
    const days = multiples(from - FIRST_MONDAY, to - FIRST_MONDAY, step);
    return [days.map((time) => time + FIRST_MONDAY), (time) => [day(time), year(time)]];
  }
  if (step) {
    const end = step < 1 ? 23 : step < 60 ? 19 : 16;
    const label = (time) => [date(time).toISOString().slice(11, end), `${day(time)} ${year(time)}`];
    return [multiples(from, to, step), label];
  }
  const months = (time) => date(time).getUTCFullYear() * 12 + date(time).getUTCMonth();
  const every = MONTH_STEPS.find((count) => count * 31 * DAY >= least) ?? MONTH_STEPS.at(-1);
  const starts = multiples(months(from) + 1, months(to), every);
  const label = (time) => (every < 12 ? [month(time), year(time)] : [year(time)]);
  return [starts.map((n) => Date.UTC(Math.floor(n / 12), n % 12) / 1000), label];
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
  ticks(range, pixels) {
    const [from, to] = range;
    const share = TICK_PIXELS / Math.max(pixels, TICK_PIXELS);
    const room = (to - from) * share;
    const even = multiples(from, to, roundStep(Math.max(room, 1)));
    if (!this.knots) return { tickvals: even, ticktext: even.map(whole) };
    const seconds = Math.max(Math.abs(this.time(to) - this.time(from)) * share, 1e-6);
    // Gaps bunch round times together, so finer ones are tried until no stretch is left bare.
    for (let finer = 1; finer < 1000; finer *= 3) {
      const [tickvals, labels] = this.roundTimes(range, room, seconds / finer);
      const widest = Math.max(...[...tickvals, to].map((at, i) => at - (tickvals[i - 1] ?? from)));
      if (widest < Math.max(2.6 * room, 1.5)) return { tickvals, ticktext: stacked(labels) };
    }
    const label = (at) => [timeText(this.time(at), this.knots.calendar).replace(/ \w+$/, "")];
    const few = even.filter((_, i) => i % 2 === 0);
    return { tickvals: few, ticktext: stacked(few.map(label)) };
  }

  /** The positions and labels of round times, at least `room` events and `seconds` apart. */
  roundTimes([from, to], room, seconds) {
    const marker = this.knots.calendar ? calendarMarks : elapsedMarks;
    const [marks, label] = marker(this.time(from), this.time(to), seconds);
    const [positions, labels] = [[], []];
    for (const mark of marks) {
      // A round time that falls in a gap gives way to the time of the first event after it.
      const exact = interpolate(this.knots.times, this.knots.positions, mark);
      const skipped = this.time(Math.ceil(exact)) - mark > seconds / 10;
      const position = skipped ? Math.ceil(exact) : exact;
      if (position - positions.at(-1) < 0.95 * room || !(position >= from && position <= to))
        continue;
      positions.push(position);
      labels.push(label(skipped ? this.time(position) : mark));
    }
    return [positions, labels];
  }
}

/** Labels of two lines, with the second only where it changes. */
const stacked = (labels) =>
  labels.map(([first, second], i) =>
    second && second !== labels[i - 1]?.[1] ? `${first}<br>${second}` : first,
  );
