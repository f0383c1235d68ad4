// The tabs that have one row to a job: the timeline and the table.

const ROWS_AT_ONCE = 300;

function jobAt(event) {
  const element = event.target.closest("[data-job]");
  return element ? Number(element.dataset.job) : null;
}

function markJobs(parent, classesOf) {
  for (const element of parent.querySelectorAll("[data-job]")) {
    for (const [name, on] of Object.entries(classesOf(Number(element.dataset.job))))
      element.classList.toggle(name, on);
  }
}

const jobButton = (view, job, attributes = {}) =>
  html(
    "button",
    { class: "job-name", title: view.describe(job), ...attributes },
    icon(view.looks[job]),
    html("span", {}, view.graph.names[job]),
  );

const cssPercent = (share) => `${clamp(share, 0, 1) * 100}%`;

/** Shows the jobs that match, a few hundred at a time. A subclass gives `jobs()`, `head()` and `row(job)`. */
class RowsTab {
  constructor(app, kind) {
    this.app = app;
    this.element = html("div", {
      class: `rows ${kind}`,
      click: (event) => jobAt(event) === null || app.select(jobAt(event)),
    });
  }

  draw() {
    this.matches = null;
  }

  mark() {
    if (this.matches !== this.app.matches) {
      this.matches = this.app.matches;
      this.listed = this.jobs().filter((job) => this.matches.has(job));
      this.shown = 0;
      this.body = html("tbody");
      this.more = html("button", { class: "more", click: () => this.showUpTo(this.shown + ROWS_AT_ONCE) });
      const table = html("table", {}, html("thead", {}, html("tr", {}, this.head())), this.body);
      fill(
        this.element,
        table,
        this.more,
        !this.listed.length && html("p", { class: "hint" }, "No job matches."),
      );
      this.showUpTo(ROWS_AT_ONCE);
    }
    markJobs(this.body, (job) => ({ selected: job === this.app.selected }));
  }

  showUpTo(end) {
    const { view, selected } = this.app;
    for (const job of this.listed.slice(this.shown, end)) {
      const attributes = {
        "data-job": job,
        "data-look": view.looks[job],
        class: job === selected ? "selected" : null,
      };
      this.body.append(html("tr", attributes, html("td", {}, jobButton(view, job)), this.row(job)));
    }
    this.shown = this.body.children.length;
    this.more.hidden = this.shown >= this.listed.length;
    fill(this.more, `Show more (${formatNumber(this.listed.length - this.shown)} left)`);
  }

  reveal(job) {
    const place = this.listed.indexOf(job);
    this.showUpTo(place + 1);
    this.body.children[place]?.scrollIntoView({ block: "nearest" });
  }
}

class TimelineTab extends RowsTab {
  constructor(app) {
    super(app, "timeline");
  }

  jobs() {
    const { timed, entries } = this.app.view;
    return [...timed].sort((a, b) => entries[a].started - entries[b].started);
  }

  head() {
    const { timed, entries } = this.app.view;
    const elapsed = largest(timed.map((job) => entries[job].ended));
    const unit = elapsed > 240 ? 60 : 1;
    const marks = ticks(0, elapsed / unit, 6).map((mark) => mark * unit);
    this.end = marks.at(-1);
    this.element.style.setProperty("--tick", cssPercent(1 / (marks.length - 1)));
    const labels = marks
      .slice(0, -1)
      .map((mark) => html("span", { style: { left: cssPercent(mark / this.end) } }, formatSeconds(mark)));
    return [
      html("th", {}, "job"),
      html("th", { class: "axis" }, labels),
      html("th", { class: "number" }, "took"),
    ];
  }

  row(job) {
    const { started, ended } = this.app.view.entries[job];
    const style = {
      marginLeft: cssPercent(started / this.end),
      width: cssPercent((ended - started) / this.end),
    };
    const bar = html("div", {
      class: "bar",
      style,
      title: `${formatSeconds(started)} to ${formatSeconds(ended)}`,
    });
    return [
      html("td", { class: "track" }, bar),
      html("td", { class: "number" }, formatSeconds(ended - started)),
    ];
  }
}

class JobsTab extends RowsTab {
  constructor(app) {
    super(app, "jobs");
    this.sortedBy = "state";
  }

  jobs() {
    const { graph, looks, entries, resource } = this.app.view;
    const [gravity, collator] = [Object.keys(LOOKS), new Intl.Collator("en", { numeric: true })];
    const orders = {
      job: (a, b) => collator.compare(graph.names[a], graph.names[b]),
      state: (a, b) => gravity.indexOf(looks[a]) - gravity.indexOf(looks[b]),
      cost: (a, b) => (entries[b].cost?.[resource] ?? -1) - (entries[a].cost?.[resource] ?? -1),
    };
    return [...graph.jobs].sort(orders[this.sortedBy]);
  }

  head() {
    const sortable = (column) => {
      const click = () => {
        this.sortedBy = column;
        this.draw();
        this.mark();
        this.element.querySelector("[aria-sort] button").focus();
      };
      const direction = column === "cost" ? "descending" : "ascending";
      const attributes = {
        class: column === "cost" ? "number" : null,
        "aria-sort": column === this.sortedBy ? direction : null,
      };
      return html("th", attributes, html("button", { click }, column));
    };
    return [sortable("job"), sortable("state"), html("th", {}, "reason"), sortable("cost")];
  }

  row(job) {
    const { entries, resource, active } = this.app.view;
    const entry = entries[job];
    const cost = formatAmount(entry.cost, resource);
    return [
      html("td", {}, stateWords(entry)),
      html("td", { title: entry.reason }, entry.reason),
      html("td", { class: "number" }, active[job] || !cost ? cost : html("s", { title: "not paid" }, cost)),
    ];
  }
}
