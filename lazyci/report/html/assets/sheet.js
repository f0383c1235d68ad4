// A sheet of notes, controls, charts and tables: a study, or the tests of a verify run.

function drawTable({ title, notes, columns, text, detail }) {
  const cell = (tag) => (value, index) =>
    html(tag, { class: columns[index]?.format === "text" ? null : "number" }, value);
  const rows = (some) => some.map((row) => html("tr", {}, row.map(cell("td"))));
  const body = html("tbody", {}, rows(text.slice(0, ROWS_AT_ONCE)));
  const showAll = (event) => {
    fill(body, rows(text));
    event.target.remove();
  };
  const head = html("thead", {}, html("tr", {}, columns.map((column) => column.label).map(cell("th"))));
  return html(
    detail ? "details" : "section",
    {},
    detail ? html("summary", {}, `${title} (${count(text.length, "row")})`) : html("h2", {}, title),
    html("div", { class: "scroller", tabindex: 0 }, html("table", {}, head, body)),
    text.length > ROWS_AT_ONCE &&
      html("button", { class: "more", click: showAll }, `Show all ${count(text.length, "row")}`),
    noteList(notes),
  );
}

function drawControl({ name, held, checked, broken }) {
  const tally = held
    ? `held in ${count(checked ?? 0, "case")}`
    : `broken in ${broken ?? 0} of ${count(checked ?? 0, "case")}`;
  const look = held ? (checked === 0 ? "skipped" : "materialized") : "failed";
  return html("li", {}, icon(look), html("b", {}, name), tally);
}

function drawSheet({ notes, controls = [], charts = [], tables = [] }) {
  const checks = html(
    "section",
    {},
    html("h2", {}, "Controls"),
    html("ul", { class: "key" }, controls.map(drawControl)),
  );
  const broken = controls.some((control) => !control.held); // then the figures are in doubt, so that comes first
  return html(
    "div",
    { class: "sheet" },
    noteList(notes),
    broken && checks,
    charts.length > 0 && html("div", { class: "charts" }, charts.map(drawChart)),
    controls.length > 0 && !broken && checks,
    tables.map(drawTable),
  );
}

class SheetTab {
  constructor() {
    this.element = html("div", { class: "rows" }, drawSheet(DATA.sheet));
  }

  draw() {}

  mark() {}

  reveal() {}
}
