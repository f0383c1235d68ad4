// The side panel: one job, or else the key to the page.

const MOST_LISTED = 12;
const KEYS = [
  ["/", "search; Enter goes to the next match"],
  ["j k", "next and previous job"],
  ["← ↑ → ↓", "move in the graph"],
  ["+ − 0", "zoom, and fit"],
  ["Esc", "clear the selection"],
];

const facts = (pairs) =>
  html(
    "dl",
    {},
    pairs.filter(([, value]) => value).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
const noteList = (notes) =>
  notes?.length > 0 &&
  html(
    "ul",
    { class: "notes" },
    notes.map((note) => html("li", {}, note)),
  );

function drawKey(view) {
  return [
    view.notes?.length > 0 && [html("h3", {}, "Notes"), noteList(view.notes)],
    html("h3", {}, "States"),
    html(
      "ul",
      { class: "key" },
      view.byLook().map(([look]) => html("li", {}, icon(look), html("b", {}, look), LOOKS[look].means)),
    ),
    html("p", { class: "hint" }, `Select a job for its reason${view.timed.length ? " and its log" : ""}.`),
    html("h3", {}, "Keys"),
    facts(KEYS.map(([keys, action]) => [keys.split(" ").map((key) => html("kbd", {}, key)), action])),
  ];
}

function jobList(app, jobs) {
  const buttons = (some) => some.map((job) => jobButton(app.view, job, { click: () => app.goTo(job) }));
  const list = html("div", { class: "job-list" });
  const rest = jobs.length - MOST_LISTED;
  const more =
    rest > 0 && html("button", { class: "more", click: () => fill(list, buttons(jobs)) }, `${rest} more`);
  return jobs.length > 0 && fill(list, buttons(jobs.slice(0, MOST_LISTED)), more);
}

function outputList({ fields = [], omitted = [], outputs = {} }) {
  const made = [...new Set([...fields, ...Object.keys(outputs)])];
  const value = (name) => Object.hasOwn(outputs, name) && outputs[name] && ` = ${outputs[name]}`;
  const items = [
    ...made.map((name) => html("div", {}, html("code", {}, name, value(name)))),
    ...omitted
      .filter((name) => !made.includes(name))
      .map((name) => html("div", {}, html("s", {}, html("code", {}, name)), " not wanted")),
  ];
  return items.length > 0 && items;
}

function drawLogSection(panel, log) {
  const label = () => (panel.classList.contains("wide") ? "Narrow" : "Widen");
  const click = (event) => {
    panel.classList.toggle("wide");
    fill(event.target, label());
  };
  const widen = html("button", { class: "more", click }, label());
  return [
    html("h3", {}, "Log", log.text && widen),
    log.note && html("p", { class: "hint" }, log.note),
    log.text && drawLog(log.text),
  ];
}

function drawMatches(app) {
  return [
    html("h3", {}, "Matches"),
    jobList(app, [...app.matches]) || html("p", { class: "hint" }, "No job matches."),
  ];
}

function drawDetails(app, panel) {
  const { view, selected: job } = app;
  if (job === null) {
    panel.classList.remove("wide");
    return fill(panel, app.filtering ? drawMatches(app) : drawKey(view));
  }
  const { graph } = view;
  const entry = view.entries[job];
  const costName = view.active[job] && view.kind !== "plan" ? "cost" : "would cost";
  const whole = formatCost(entry.planned);
  fill(
    panel,
    html(
      "header",
      { "data-look": view.looks[job], role: "status" },
      html("h2", {}, graph.names[job]),
      html(
        "button",
        { class: "close", "aria-label": "Clear the selection", click: () => app.select(null) },
        "×",
      ),
      html("p", { class: "state" }, icon(view.looks[job]), stateWords(entry)),
      html("p", { class: "reason" }, entry.reason),
    ),
    facts([
      ["outputs", outputList(entry)],
      [costName, formatCost(entry.cost)],
      ["planned", whole !== "unknown" && whole !== formatCost(entry.cost) && whole],
      ["variant", entry.variant],
      ["effect", entry.irreversible && "irreversible"],
      ["started", entry.speculative && "as a bet on a later request"],
      ...Object.entries(entry.details ?? {}),
      ["needs", jobList(app, graph.neighbours(job, graph.needs))],
      ["needed by", jobList(app, graph.neighbours(job, graph.consumers))],
    ]),
    entry.log && drawLogSection(panel, entry.log),
  );
  const log = panel.querySelector(".log");
  if (log) log.scrollTop = log.scrollHeight;
}
