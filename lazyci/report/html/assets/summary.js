// The head of the page: the verdict, the bill, and the choice of goal and theme.

function verdictOf(view) {
  const has = (look) => view.looks.includes(look);
  if (view.interrupted) return ["stopped", "Interrupted"];
  if (view.kind === "plan")
    return view.satisfied || !(has("blocked") || has("failed"))
      ? ["demanded", "Plan"]
      : ["blocked", "Plan: the goal is held up"];
  if (view.satisfied) return ["materialized", view.kind === "replay" ? "Goal met in a replay" : "Goal met"];
  return [has("failed") || !has("blocked") ? "failed" : "blocked", "Goal not met"];
}

const statistic = (value, label) =>
  html("div", { class: "statistic" }, html("b", {}, value), html("span", {}, label));

function drawStatistics(view) {
  const { resource, bill, planned, entries } = view;
  const plan = view.kind === "plan";
  const paid = view.graph.jobs.filter((job) => view.isPaid(job));
  const ofPlanned = known(planned?.[resource]) ? ` of ${formatAmount(planned, resource)}` : "";
  return [
    statistic(
      `${formatNumber(paid.length)} of ${formatNumber(entries.length)}`,
      plan ? "jobs would run" : "jobs ran",
    ),
    known(bill?.[resource]) &&
      statistic(formatLabelled(bill, resource), `${plan ? "expected" : "billed"}${ofPlanned}`),
    known(view.mr) && view.mr <= 1 && statistic(formatPercent(1 - view.mr), "of the planned cost unspent"),
    view.wasted_mr > 0 && statistic(formatPercent(view.wasted_mr), "of the bill outside the goal"),
    view.timed.length > 0 &&
      statistic(formatSeconds(largest(view.timed.map((job) => entries[job].ended))), "elapsed"),
  ];
}

/** One strip for all the jobs: by planned cost where every job has one, else by number. */
function drawShares(view) {
  const priced = view.planned?.[view.resource] > 0;
  const weight = (job) => (priced ? (view.entries[job].planned?.[view.resource] ?? 0) : 1);
  const shares = view.byLook().map(([look, jobs]) => [look, jobs.reduce((sum, job) => sum + weight(job), 0)]);
  const whole = shares.reduce((sum, [, share]) => sum + share, 0);
  return shares
    .filter(([, share]) => share > 0)
    .map(([look, share]) => {
      const title = `${look}: ${formatPercent(share / whole)} of the ${priced ? "planned cost" : "jobs"}`;
      return html("div", { "data-look": look, title, style: { flexGrow: (100 * share) / whole } });
    });
}

function drawSummary(view) {
  const [look, verdict] = verdictOf(view);
  const request = [view.goal && `goal ${view.goal}`, view.policy && `policy ${view.policy}`]
    .filter(Boolean)
    .join(" · ");
  return [
    html(
      "div",
      { class: "verdict" },
      icon(look),
      html("h1", {}, verdict),
      html("p", { title: request }, request),
    ),
    html("div", { class: "statistics" }, drawStatistics(view)),
    html("div", { class: "shares" }, drawShares(view)),
  ];
}

function goalPicker(choose) {
  const groups = groupBy(DATA.views.keys(), (index) => DATA.views[index].group);
  const options = [...groups].map(([label, indices]) =>
    html(
      "optgroup",
      { label },
      indices.map((value) => html("option", { value }, DATA.views[value].label)),
    ),
  );
  const rest =
    DATA.unplanned > 0 &&
    html("option", { disabled: "" }, `${formatNumber(DATA.unplanned)} more: use lazyci report --want`);
  return html("select", { id: "goal", change: (event) => choose(Number(event.target.value)) }, options, rest);
}

function themeButton() {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const click = () => {
    const dark = root.dataset.theme ? root.dataset.theme === "dark" : system.matches;
    root.dataset.theme = dark ? "light" : "dark";
  };
  return html(
    "button",
    { class: "theme", click, title: "Light or dark", "aria-label": "Light or dark" },
    icon("projected"),
  );
}

const drawMasthead = (...controls) =>
  html(
    "header",
    { class: "masthead" },
    html("b", {}, "lazyci"),
    html("span", { class: "source" }, DATA.source),
    controls,
    themeButton(),
  );
