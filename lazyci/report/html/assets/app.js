// What the reader has chosen, and keeping the page in step with it.

class App {
  constructor() {
    Object.assign(this, { selected: null, scope: "all", focus: null, look: null });
    this.tabs = new Map([
      ["Graph", new GraphTab(this)],
      ["Timeline", new TimelineTab(this)],
      ["Jobs", new JobsTab(this)],
    ]);
    if (DATA.sheet) this.tabs.set(DATA.sheet.title, new SheetTab());
    this.picker = goalPicker((index) => this.showView(index));
    this.summary = html("section", { class: "summary" });
    this.tabBar = html("nav", { class: "segmented", "aria-label": "Views" });
    this.chips = html("div", { class: "chips", role: "group", "aria-label": "Filter by state" });
    this.found = html("output", { class: "hint" });
    this.search = html("input", {
      type: "search",
      placeholder: "Find a job  /",
      "aria-label": "Find a job",
      input: () => this.refilter(),
      keydown: (event) => event.key === "Enter" && this.stepMatch(event.shiftKey ? -1 : 1),
    });
    this.stage = html("div", { class: "stage" });
    this.panel = html("aside", { "aria-label": "Details" });
    fill(
      document.getElementById("page"),
      drawMasthead(DATA.views.length > 1 && html("label", {}, "Goal", this.picker)),
      this.summary,
      html("div", { class: "toolbar" }, this.tabBar, this.chips, this.found, this.search),
      html("main", {}, this.stage, this.panel),
    );
    addEventListener("keydown", (event) => this.press(event));
    addEventListener("hashchange", () => this.followAddress());
    this.followAddress();
  }

  get tab() {
    return this.tabs.get(this.tabName);
  }

  /** Open what the address names; else the first view, at the job that failed. */
  followAddress() {
    const wanted = new URLSearchParams(location.hash.slice(1));
    this.tabName = wanted.get("tab");
    this.showView(
      Math.max(
        0,
        DATA.views.findLastIndex((view) => view.label === wanted.get("goal")),
      ),
    );
    const { graph, entries } = this.view;
    const failed = entries.findIndex((entry) => entry.state === "failed" && !entry.tolerated);
    const named = graph.jobs.find((job) => graph.names[job] === wanted.get("job"));
    if (named !== undefined || failed >= 0) this.goTo(named ?? failed);
  }

  writeAddress() {
    const parts = new URLSearchParams();
    if (this.view.index) parts.set("goal", this.view.label);
    if (this.tabName !== "Graph") parts.set("tab", this.tabName);
    if (this.selected !== null) parts.set("job", this.view.graph.names[this.selected]);
    try {
      history.replaceState(null, "", `#${parts}`);
    } catch {
      // A sandboxed frame, as in some artifact viewers, has no address to keep.
    }
  }

  showView(index) {
    const name = this.view?.graph.names[this.selected];
    const view = (this.view = new View(index));
    this.picker.value = index;
    this.selected = view.graph.jobs.find((job) => view.graph.names[job] === name) ?? null;
    this.focus = this.selected;
    if (this.scope === "around" && this.focus === null) this.scope = "all";
    if (!view.looks.includes(this.look)) this.look = null;
    fill(this.summary, drawSummary(view));
    fill(
      this.chips,
      view.byLook().map(([look, jobs]) => this.drawChip(look, jobs.length)),
    );
    const offered = (tab) =>
      tab === "Timeline" ? view.timed.length > 0 : !(this.tabs.get(tab) instanceof SheetTab && index);
    const names = [...this.tabs.keys()].filter(offered);
    fill(
      this.tabBar,
      names.map((tab) => html("button", { click: () => this.showTab(tab) }, tab)),
    );
    this.showTab(names.includes(this.tabName) ? this.tabName : "Graph");
  }

  drawChip(look, jobs) {
    const click = () => {
      this.look = this.look === look ? null : look;
      this.refilter();
    };
    return html(
      "button",
      { "data-look": look, title: LOOKS[look].means, click },
      icon(look),
      html("b", {}, formatNumber(jobs)),
      look,
    );
  }

  showTab(name) {
    this.tabName = name;
    for (const button of this.tabBar.children)
      button.setAttribute("aria-pressed", button.textContent === name);
    fill(this.stage, this.tab.element);
    this.tab.draw();
    this.filter();
    this.writeAddress();
  }

  filter() {
    const { graph, looks } = this.view;
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const named = (job) => words.every((word) => graph.names[job].toLowerCase().includes(word));
    this.matches = new Set(
      graph.jobs.filter((job) => (!this.look || looks[job] === this.look) && named(job)),
    );
    for (const chip of this.chips.children)
      chip.setAttribute("aria-pressed", chip.dataset.look === this.look);
    this.filtering = words.length > 0 || this.look !== null;
    fill(
      this.found,
      this.filtering && `${formatNumber(this.matches.size)} of ${formatNumber(graph.jobs.length)}`,
    );
    this.tab.mark();
    drawDetails(this, this.panel);
  }

  /** The reader has changed the filter: the panel lists the matches in place of one job. */
  refilter() {
    this.selected = null;
    this.filter();
    this.writeAddress();
  }

  setScope(scope) {
    this.scope = scope;
    this.focus = this.selected ?? this.focus;
    this.tab.draw();
    this.tab.mark();
  }

  select(job) {
    this.selected = job;
    this.tab.mark();
    drawDetails(this, this.panel);
    this.writeAddress();
  }

  goTo(job) {
    this.select(job);
    this.tab.reveal(job);
  }

  stepMatch(step) {
    const jobs = this.tab.listed ?? [...this.matches];
    const place = jobs.indexOf(this.selected);
    if (jobs.length) this.goTo(jobs.at(place < 0 ? Math.min(step, 0) : (place + step) % jobs.length));
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target === this.picker) return;
    if (event.target === this.search) {
      if (event.key === "Escape" && !this.search.value) this.search.blur();
      return;
    }
    const actions = {
      ...this.tab.keys,
      "/": () => this.search.select(),
      j: () => this.stepMatch(1),
      k: () => this.stepMatch(-1),
      Escape: () => this.select(null),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }
}

if (DATA.views.length) {
  new App();
} else {
  const study = html("main", { class: "study" }, html("h1", {}, DATA.sheet.title), drawSheet(DATA.sheet));
  fill(document.getElementById("page"), drawMasthead(), study).classList.add("long");
}
