// The graph tab.

const MOST_AROUND = 14; // jobs on each side of the selected one, beyond its direct neighbours
const MOST_THREADS = 60;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SCOPES = { all: "All jobs", demanded: "Demanded", around: "Around the job" };

function nodesInScope({ view, scope, focus }) {
  const { graph } = view;
  const isJoin = (node) => !graph.isJob(node);
  let jobs = graph.jobs;
  if (scope === "demanded")
    jobs = jobs.filter((job) => !["never-demanded", "skipped"].includes(view.looks[job]));
  if (scope === "around") {
    const side = (links) => [
      ...graph.neighbours(focus, links),
      ...[...graph.reach([focus], links)].slice(0, MOST_AROUND),
    ];
    jobs = [focus, ...side(graph.needs), ...side(graph.consumers)].filter((node) => graph.isJob(node));
  }
  const above = graph.reach(jobs, graph.needs, isJoin);
  const joins = [...graph.reach(jobs, graph.consumers, isJoin)].filter(
    (node) => isJoin(node) && above.has(node),
  );
  return new Set([...jobs, ...joins].sort((a, b) => a - b));
}

const leftOf = (box) => ({ x: box.x, y: box.y + box.height / 2 });
const rightOf = (box) => ({ x: box.x + box.width, y: box.y + box.height / 2 });

/** A smooth line that leaves and meets each point level. */
function curve([start, ...points]) {
  const pieces = points.map(({ x, y }, index) => {
    const before = points[index - 1] ?? start;
    const middle = (before.x + x) / 2;
    return `C${middle} ${before.y} ${middle} ${y} ${x} ${y}`;
  });
  return `M${start.x} ${start.y}${pieces.join("")}`;
}

/** Between two columns a link needs no bend; it goes level past each column that it skips. */
function linkPoints({ from, to, bends }, boxes, columns) {
  const edge = (box) => columns.get(Math.round(box.x + box.width / 2));
  const [start, end] = [rightOf(boxes[from]), leftOf(boxes[to])];
  const passes = bends.flatMap(({ x, y }) => {
    const column = columns.get(Math.round(x));
    return column
      ? [
          { x: column.left, y },
          { x: column.right, y },
        ]
      : [];
  });
  return [
    start,
    { ...start, x: edge(boxes[from]).right },
    ...passes,
    { ...end, x: edge(boxes[to]).left },
    end,
  ];
}

function columnsOf(boxes) {
  const groups = groupBy(boxes, (box) => Math.round(box.x + box.width / 2));
  const extent = (x, half) => [x, { left: x - half, right: x + half }];
  return new Map([...groups].map(([x, members]) => extent(x, largest(members.map((box) => box.width / 2)))));
}

function cardCaption(view, job, width) {
  const entry = view.entries[job];
  const paid = view.isPaid(job) && formatAmount(entry.cost, view.resource);
  if (view.looks[job] !== "projected") {
    const both = `${stateWords(entry)} · ${paid}`;
    return paid && textWidth(both, "11px") <= width ? both : stateWords(entry);
  }
  const [kept, omitted] = [(entry.fields ?? []).join(" "), entry.omitted.join(" ")];
  if (textWidth(`${kept} ${omitted}`, "11px") <= width)
    return [kept && `${kept} `, svg("tspan", { class: "omitted" }, omitted)];
  const made = entry.fields?.length ?? 0;
  return `${made} of ${count(made + entry.omitted.length, "output")}`;
}

function drawJob(view, box, job, slot) {
  const [name, look] = [view.graph.names[job], view.looks[job]];
  const { width, height } = slot;
  const mark = (x) =>
    svg("g", { class: "icon", transform: `translate(${x} ${height / 2 - 8})` }, iconShapes(look));
  const forms = {
    card: () => [
      mark(12),
      svg(
        "text",
        { class: "name", x: CARD.indent, y: 21 },
        shorten(name, width - CARD.indent - 8, CARD.font),
      ),
      svg(
        "text",
        { class: "caption", x: CARD.indent, y: 38 },
        cardCaption(view, job, width - CARD.indent - 4),
      ),
    ],
    row: () => [
      mark(4),
      svg("text", { x: 27, y: 16 }, shorten(rowLabel(box, name), width - 80, GROUP.font)),
      view.active[job] &&
        svg(
          "text",
          { class: "caption end", x: width - 5, y: 16 },
          formatAmount(view.entries[job].cost, view.resource),
        ),
    ],
    tile: () => mark(2),
  };
  return svg(
    "g",
    {
      class: `job ${box.form}`,
      "data-job": job,
      "data-look": look,
      transform: `translate(${slot.x} ${slot.y})`,
    },
    tooltip(view.describe(job)),
    svg("rect", { class: "face", width, height, rx: box.form === "card" ? 9 : 5 }),
    forms[box.form](),
  );
}

function drawGroup(view, box) {
  const active = box.nodes.some((job) => view.active[job]);
  const tally = `${box.nodes.filter((job) => view.isPaid(job)).length} ${view.kind === "plan" ? "to run" : "ran"}`;
  const title = shorten(box.title, box.width - 28 - textWidth(tally, "11px"), CARD.font);
  return svg(
    "g",
    { class: active ? "group" : "group idle", transform: `translate(${box.x} ${box.y})` },
    tooltip(`${box.title}: ${count(box.nodes.length, "job")}, ${tally}`),
    svg("rect", { width: box.width, height: box.height, rx: 9 }),
    svg("text", { class: "name", x: 12, y: 20 }, title),
    svg("text", { class: "caption end", x: box.width - 12, y: 20 }, tally),
  );
}

class GraphTab {
  constructor(app) {
    this.app = app;
    this.scene = svg("g");
    this.threads = svg("g", { class: "threads" });
    this.frame = svg(
      "svg",
      {
        class: "canvas",
        tabindex: 0,
        role: "application",
        "aria-label": "Job graph. Arrow keys move between jobs; the Jobs tab has the same jobs as a table.",
        click: (event) => this.viewport.dragged || app.select(jobAt(event)),
        dblclick: (event) => jobAt(event) === null || app.setScope("around"),
        keydown: (event) => this.step(event),
      },
      this.scene,
    );
    this.viewport = new Viewport(this.frame, this.scene);
    this.keys = {
      "+": () => this.viewport.zoom(ZOOM.step),
      "=": () => this.viewport.zoom(ZOOM.step),
      "-": () => this.viewport.zoom(1 / ZOOM.step),
      0: () => this.viewport.fit(),
    };
    this.scopes = Object.entries(SCOPES).map(([scope, label]) =>
      html("button", { "data-scope": scope, click: () => app.setScope(scope) }, label),
    );
    this.hint = html("p", { class: "hint" });
    const zoom = [
      ["-", "−", "Zoom out"],
      ["0", "Fit", "Fit to the window"],
      ["+", "+", "Zoom in"],
    ].map(([key, text, label]) =>
      html("button", { "aria-label": label, title: `${label} (${key})`, click: this.keys[key] }, text),
    );
    const segmented = (buttons) => html("div", { class: "segmented" }, buttons);
    this.element = html(
      "div",
      { class: "graph" },
      this.frame,
      html("div", { class: "controls" }, segmented(this.scopes), this.hint, segmented(zoom)),
    );
  }

  draw() {
    const { view } = this.app;
    const shown = nodesInScope(this.app);
    const key = [...shown].join();
    // The same nodes keep their places and the reader's zoom, so that a change of goal changes only the states.
    if (view.graph !== this.graph || key !== this.key) {
      Object.assign(this, { key, graph: view.graph });
      this.layout = shown.size ? layOut(view.graph, shown) : { boxes: [], links: [], width: 1, height: 1 };
      this.viewport.fit(this.layout);
    }
    const { boxes, links, overview } = this.layout;
    const columns = columnsOf(boxes);
    this.slots = new Map();
    this.links = links.map((link) => {
      const live = overview || link.pairs.some(([need, node]) => view.active[need] && view.active[node]);
      return svg("path", { class: live ? "link live" : "link", d: curve(linkPoints(link, boxes, columns)) });
    });
    const drawn = boxes.map((box) => this.drawBox(view, box));
    const live = this.links.filter((link) => link.classList.contains("live"));
    fill(this.scene, this.links, live, drawn, this.threads);
    if (!shown.size) fill(this.hint, "No job to show.");
    else fill(this.hint, overview && "An overview by steps. Double-click a job to see the graph around it.");
  }

  drawBox(view, box) {
    if (box.form === "join") {
      return svg(
        "circle",
        { class: "join", cx: box.x + 5, cy: box.y + 5, r: 5 },
        tooltip(view.graph.names[box.nodes[0]]),
      );
    }
    const jobs = box.nodes.map((job, index) => {
      const slot = { ...box.slots[index], x: box.x + box.slots[index].x, y: box.y + box.slots[index].y };
      this.slots.set(job, slot);
      return drawJob(view, box, job, slot);
    });
    return [box.title && drawGroup(view, box), jobs];
  }

  mark() {
    const { view, selected, scope, matches } = this.app;
    const { graph } = view;
    markJobs(this.scene, (job) => ({ selected: job === selected, faded: !matches.has(job) }));
    for (const button of this.scopes) {
      button.setAttribute("aria-pressed", button.dataset.scope === scope);
      button.disabled = button.dataset.scope === "around" && selected === null && scope !== "around";
    }
    const starts = selected === null ? [] : [selected];
    const [above, below] = [graph.needs, graph.consumers].map((links) =>
      graph.reach(starts, links).add(selected),
    );
    this.layout.links.forEach(({ pairs }, index) => {
      this.links[index].classList.toggle(
        "traced",
        pairs.some(([need, node]) => above.has(node) || below.has(need)),
      );
    });
    fill(this.threads, this.layout.overview && this.slots.has(selected) && this.drawThreads(graph, selected));
  }

  /** The overview has no links between jobs, so the selected job's own are drawn over it. */
  drawThreads(graph, job) {
    const near = (links) =>
      graph
        .neighbours(job, links)
        .filter((other) => this.slots.has(other))
        .slice(0, MOST_THREADS);
    const pairs = [
      ...near(graph.needs).map((need) => [need, job]),
      ...near(graph.consumers).map((next) => [job, next]),
    ];
    return pairs.map(([from, to]) =>
      svg("path", {
        class: "link live traced",
        d: curve([rightOf(this.slots.get(from)), leftOf(this.slots.get(to))]),
      }),
    );
  }

  reveal(job) {
    if (!this.slots.has(job)) this.app.setScope(this.app.scope === "around" ? "around" : "all");
    this.viewport.reveal(this.slots.get(job));
  }

  /** Select the nearest job in the direction of an arrow key. */
  step(event) {
    if (!Object.hasOwn(ARROWS, event.key) || !this.slots.size) return;
    event.preventDefault();
    const [dx, dy] = ARROWS[event.key];
    const from = this.slots.get(this.app.selected);
    let best = { job: from ? this.app.selected : this.slots.keys().next().value, distance: Infinity };
    for (const [job, slot] of from ? this.slots : []) {
      const x = slot.x + slot.width / 2 - from.x - from.width / 2;
      const y = slot.y + slot.height / 2 - from.y - from.height / 2;
      const [ahead, aside] = [x * dx + y * dy, Math.abs(x * dy + y * dx)];
      if (ahead > 1 && ahead + 3 * aside < best.distance) best = { job, distance: ahead + 3 * aside };
    }
    this.app.goTo(best.job);
  }
}
