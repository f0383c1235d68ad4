// The page's data, and what follows from it. States and reasons are the engine's: none is decided here.

const DATA = JSON.parse(document.getElementById("data").textContent);

// How each state is drawn. Every one has a mark of its own, so that colour is never the only sign.
const LOOKS = {
  failed: { active: true, means: "ran and failed", mark: "M5.4 5.4l5.2 5.2M10.6 5.4l-5.2 5.2" },
  blocked: { means: "needs approval, or cannot run here", mark: "M8 4.3v4.4M8 11.5v.1" },
  materialized: { active: true, means: "ran and succeeded", mark: "M4.8 8.3l2.2 2.2 4.2-4.7" },
  demanded: { active: true, means: "would run", mark: "M6.6 5.4v5.2L10.8 8z" },
  projected: { active: true, means: "only the wanted outputs", mark: "M8 1a7 7 0 0 0 0 14z" },
  reused: {
    active: true,
    means: "an earlier result served",
    mark: "M7 4.4L4.8 6.6 7 8.8M5 6.6h3.8a2.4 2.4 0 0 1 0 4.8H8",
  },
  stopped: { active: true, means: "started, then stopped", mark: "M6 6h4v4H6z" },
  cancelled: { means: "a need failed, or the run ended first", mark: "M5 8h6" },
  pruned: { means: "left out by a budget or a condition", mark: "M3.2 12.8l9.6-9.6" },
  skipped: {
    means: "its condition is false, or nothing changed",
    mark: "M5 5.5L7.5 8 5 10.5M8.8 5.5L11.3 8l-2.5 2.5",
  },
  "never-demanded": { means: "the goal does not need it", mark: "" },
};

function lookOf(entry) {
  const projected = entry.omitted?.length && ["materialized", "demanded"].includes(entry.state);
  return projected ? "projected" : entry.state;
}

const stateWords = (entry) =>
  [entry.state, lookOf(entry) === "projected" && "projected", entry.tolerated && "tolerated"]
    .filter(Boolean)
    .join(", ");

const iconShapes = (look) => [
  svg("circle", { class: "disc", cx: 8, cy: 8, r: 7 }),
  LOOKS[look].mark && svg("path", { class: "mark", d: LOOKS[look].mark }),
];
const icon = (look) =>
  svg(
    "svg",
    { class: "icon", "data-look": look, viewBox: "0 0 16 16", "aria-hidden": true },
    iconShapes(look),
  );

/** Nodes are numbers. The jobs come first; the rest are joins, which do no work. */
class Graph {
  constructor({ names, needs, jobs }) {
    Object.assign(this, { names, needs, jobs: range(jobs) });
    this.consumers = names.map(() => []);
    needs.forEach((producers, node) => producers.forEach((producer) => this.consumers[producer].push(node)));
    const waiting = needs.map((producers) => producers.length);
    this.order = range(names.length).filter((node) => !waiting[node]);
    for (const node of this.order) {
      for (const consumer of this.consumers[node]) if (--waiting[consumer] === 0) this.order.push(consumer);
    }
  }

  isJob(node) {
    return node < this.jobs.length;
  }

  /** The nodes reached along `links`, nearest first, going on only from those that `passes` allows. */
  reach(starts, links, passes = () => true) {
    const found = new Set(starts.flatMap((start) => links[start]));
    for (const node of found) if (passes(node)) links[node].forEach((next) => found.add(next));
    return found;
  }

  /** The jobs next to one, seen through joins. */
  neighbours(job, links) {
    return [...this.reach([job], links, (node) => !this.isJob(node))].filter((node) => this.isJob(node));
  }
}

/** One run, plan or replay. */
class View {
  constructor(index) {
    Object.assign(this, DATA.views[index], { index });
    this.graph = GRAPHS[this.graph];
    this.entries = this.entries.map((entry) => DATA.entries[entry]);
    this.looks = this.entries.map(lookOf);
    this.timed = this.graph.jobs.filter(
      (job) => known(this.entries[job].started) && known(this.entries[job].ended),
    );
    const costs = [this.planned, this.bill, ...this.entries.map((entry) => entry.cost)];
    this.resource =
      costs.map((cost) => Object.keys(RESOURCES).find((part) => cost?.[part])).find(Boolean) ?? "cpu";
    this.active = this.looks.map((look) => Boolean(LOOKS[look].active));
    for (const node of [...this.graph.order].reverse()) {
      this.active[node] ??= this.graph.consumers[node].some((consumer) => this.active[consumer]);
    }
  }

  /** The jobs of each look that occurs, the gravest first. */
  byLook() {
    const groups = groupBy(this.graph.jobs, (job) => this.looks[job]);
    return Object.keys(LOOKS).flatMap((look) => (groups.has(look) ? [[look, groups.get(look)]] : []));
  }

  isPaid(job) {
    return this.active[job] && this.looks[job] !== "reused";
  }

  describe(job) {
    return `${this.graph.names[job]}\n${stateWords(this.entries[job])}: ${this.entries[job].reason ?? ""}`;
  }
}

const GRAPHS = DATA.graphs.map((graph) => new Graph(graph));
