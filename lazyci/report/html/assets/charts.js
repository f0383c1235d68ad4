// Bar, line and scatter charts. Series differ in their marks as well as in colour.

const PLOT = { width: 560, height: 320, left: 62, right: 22, top: 18, bottom: 46 };
const SERIES_MARKS = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-3.5-3.5h7v7h-7z",
  "M0-5l4.5 8h-9z",
  "M0-5l5 5-5 5-5-5z",
  "M0 5l4.5-8h-9z",
  "M-5-2h10v4h-10z",
];

const seriesClass = (index) => `series series-${index % SERIES_MARKS.length}`;
const seriesMark = (index, x, y, ...children) =>
  svg(
    "path",
    { class: "point", d: SERIES_MARKS[index % SERIES_MARKS.length], transform: `translate(${x} ${y})` },
    children,
  );

function formatOn(axis, value) {
  if (!known(value)) return String(value);
  if (axis.format === "percent") return formatPercent(value);
  if (Math.abs(value) < 1e5) return formatNumber(value);
  return value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

const pointTip = (chart, series, point) =>
  tooltip(
    [point.label, series.name, `${formatOn(chart.x, point.x)}: ${formatOn(chart.y, point.y)}`]
      .filter(Boolean)
      .join("\n"),
  );

function linearScale(values, from, to) {
  const marks = ticks(smallest(values), largest(values, -Infinity), 6);
  return { marks, at: (value) => from + ((value - marks[0]) / (marks.at(-1) - marks[0])) * (to - from) };
}

function categoryScale(values, from, to) {
  const marks = [...new Set(values)];
  return { marks, at: (value) => from + ((marks.indexOf(value) + 0.5) / marks.length) * (to - from) };
}

const gridLine = (mark, ends) => svg("line", { class: mark === 0 ? "zero" : "grid", ...ends });

/** Bars lie on their side, which leaves room for long names. */
function drawBars(chart, points) {
  const names = [...new Set(points.map((point) => point.x))];
  const left = clamp(largest(names.map((name) => textWidth(String(name), "12px"))) + 14, 40, 220);
  const thickness = chart.series.length > 1 ? 14 : 20;
  const band = chart.series.length * thickness + 12;
  const bottom = PLOT.top + names.length * band;
  const scale = linearScale([0, ...points.map((point) => point.y)], left, PLOT.width - 64);
  const topOf = (name) => PLOT.top + names.indexOf(name) * band + 6;
  const bar = (series, index) => (point) => {
    const [x, end] = [Math.min(0, point.y), Math.max(0, point.y)].map(scale.at);
    const y = topOf(point.x) + index * thickness;
    const several = chart.series.length > 1;
    return [
      svg(
        "rect",
        { x, y, width: Math.max(end - x, 1), height: thickness - 2, rx: 2 },
        pointTip(chart, series, point),
      ),
      several && seriesMark(index, end + 9, y + thickness / 2 - 1),
      svg(
        "text",
        { class: "value", x: end + (several ? 17 : 5), y: y + thickness / 2 + 3 },
        formatOn(chart.y, point.y),
      ),
    ];
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${PLOT.width} ${bottom + PLOT.bottom}` },
    scale.marks.map((mark) => [
      gridLine(mark, { x1: scale.at(mark), x2: scale.at(mark), y1: PLOT.top, y2: bottom }),
      svg("text", { class: "middle", x: scale.at(mark), y: bottom + 17 }, formatOn(chart.y, mark)),
    ]),
    names.map((name) =>
      svg(
        "text",
        { class: "end", x: left - 8, y: topOf(name) + band / 2 - 3 },
        shorten(String(name), left - 10, "12px"),
        tooltip(String(name)),
      ),
    ),
    svg("text", { x: 0, y: PLOT.top - 2 }, chart.x.label),
    svg("text", { class: "middle", x: (left + PLOT.width - 64) / 2, y: bottom + 38 }, chart.y.label),
    chart.series.map((series, index) =>
      svg("g", { class: seriesClass(index) }, series.points.map(bar(series, index))),
    ),
  );
}

function drawPoints(chart, points) {
  const [bottom, right] = [PLOT.height - PLOT.bottom, PLOT.width - PLOT.right];
  const xs = points.map((point) => point.x);
  const across = (xs.every(known) ? linearScale : categoryScale)(xs, PLOT.left, right);
  const up = linearScale([0, ...points.map((point) => point.y)], bottom, PLOT.top);
  const xMarks =
    xs.every(Number.isInteger) && chart.x.format !== "percent"
      ? across.marks.filter(Number.isInteger)
      : across.marks;
  const room = (right - PLOT.left) / xMarks.length;
  const plot = (series, index) => [
    chart.kind === "line" &&
      svg("polyline", { points: series.points.map(({ x, y }) => `${across.at(x)},${up.at(y)}`).join(" ") }),
    series.points.map((point) =>
      seriesMark(index, across.at(point.x), up.at(point.y), pointTip(chart, series, point)),
    ),
  ];
  return svg(
    "svg",
    { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, class: chart.kind },
    up.marks.map((mark) => [
      gridLine(mark, { x1: PLOT.left, x2: right, y1: up.at(mark), y2: up.at(mark) }),
      svg("text", { class: "end", x: PLOT.left - 8, y: up.at(mark) + 4 }, formatOn(chart.y, mark)),
    ]),
    xMarks.map((mark) =>
      svg(
        "text",
        { class: "middle", x: across.at(mark), y: bottom + 18 },
        shorten(formatOn(chart.x, mark), room, "12px"),
      ),
    ),
    svg("text", { class: "middle", x: (PLOT.left + right) / 2, y: PLOT.height - 6 }, chart.x.label),
    svg(
      "text",
      { class: "middle", transform: `translate(11 ${(PLOT.top + bottom) / 2}) rotate(-90)` },
      chart.y.label,
    ),
    chart.series.map((series, index) => svg("g", { class: seriesClass(index) }, plot(series, index))),
  );
}

function drawChart(given) {
  const defined = (point) => known(point.y) && point.x !== undefined;
  const chart = {
    ...given,
    series: given.series.map((series) => ({ ...series, points: series.points.filter(defined) })),
  };
  const points = chart.series.flatMap((series) => series.points);
  const legend = chart.series.map(({ name }, index) =>
    html(
      "li",
      {},
      svg("svg", { class: seriesClass(index), viewBox: "-6 -6 12 12" }, seriesMark(index, 0, 0)),
      name,
    ),
  );
  return html(
    "figure",
    { class: "chart" },
    html("figcaption", {}, chart.title),
    legend.length > 1 && html("ul", { class: "legend" }, legend),
    points.length
      ? (chart.kind === "bar" ? drawBars : drawPoints)(chart, points)
      : html("p", { class: "hint" }, "No data."),
  );
}
