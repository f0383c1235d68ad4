// Folding jobs into boxes, and placing the boxes with dagre.
// dagre's time grows with the boxes and with the length of the links, so a large graph is folded further.

const MOST_BOXES = 150;
const MOST_LINK_STEPS = 1000;
const MOST_ALIKE = 10; // more jobs with the same needs and dependants share a box
const MOST_ROWS = 60; // a box with more jobs shows tiles, without names
const COLUMN_ROWS = 20;
const MOST_BANDS = 10;
const CARD = { height: 50, narrowest: 160, widest: 280, font: "600 13px", indent: 36 };
const GROUP = { head: 30, row: 24, tile: 20, pad: 8, font: "12px" };

// A matrix cell is `job[os=linux]`, or on GitLab `job: [linux]` or `job 1/3`.
const CELL = /^(.+?)(?::? ?\[(.*)\]| (\d+\/\d+))$/s;
const matrixOf = (name) => name.match(CELL)?.[1];

/** For each shown node, the length of the longest chain of shown jobs before it. */
function depthsOf(graph, shown) {
  const depths = new Map([...shown].map((node) => [node, 0]));
  for (const node of graph.order.filter((node) => shown.has(node))) {
    const after = graph.needs[node].filter((need) => shown.has(need));
    depths.set(node, largest(after.map((need) => depths.get(need) + (graph.isJob(need) ? 1 : 0))));
  }
  return depths;
}

/** A matrix shares a box, and so do many jobs with the same needs and dependants. */
function foldAlike(graph, shown, depths) {
  const within = (nodes) => nodes.filter((node) => shown.has(node)).sort();
  const groups = groupBy(shown, (node) => {
    if (!graph.isJob(node)) return node;
    const matrix = matrixOf(graph.names[node]);
    if (matrix) return `matrix ${depths.get(node)} ${matrix}`;
    return `alike ${within(graph.needs[node])}/${within(graph.consumers[node])}`;
  });
  return [...groups.values()].flatMap((nodes) => {
    const matrix = nodes.length > 1 && matrixOf(graph.names[nodes[0]]);
    if (matrix || nodes.length > MOST_ALIKE) return [{ nodes, matrix, title: matrix || "side by side" }];
    return nodes.map((node) => ({ nodes: [node] }));
  });
}

/** The overview of a large graph: one box for each step from the start, or for each few steps. */
function foldByDepth(graph, shown, depths) {
  const jobs = [...shown].filter((node) => graph.isJob(node)).sort((a, b) => depths.get(a) - depths.get(b));
  const span = Math.ceil((depths.get(jobs.at(-1)) + 1) / MOST_BANDS);
  const rows = Math.ceil(Math.sqrt(jobs.length * 0.8));
  return [...groupBy(jobs, (job) => Math.floor(depths.get(job) / span)).values()].map((nodes) => {
    const [first, last] = [nodes[0], nodes.at(-1)].map((job) => depths.get(job) + 1);
    const title = first === last ? `step ${first}` : `steps ${first}–${last}`;
    return { nodes, title, columns: Math.max(span > 1 ? 8 : 6, Math.ceil(nodes.length / rows)) };
  });
}

/** A join is worth its dot only between several boxes and several others. Else the lone box takes it in. */
function absorbJoins(graph, boxes) {
  const boxOf = new Map(boxes.flatMap((box) => box.nodes.map((node) => [node, box])));
  const absorbed = new Set();
  for (const join of graph.order.filter((node) => !graph.isJob(node) && boxOf.has(node))) {
    const sides = [graph.needs, graph.consumers].map(
      (links) => new Set(links[join].map((node) => boxOf.get(node))),
    );
    sides.forEach((side) => side.delete(undefined));
    const [host] = sides.find((side) => side.size === 1) ?? [];
    const own = boxOf.get(join);
    if (!host || own.joins) continue;
    absorbed.add(own);
    boxOf.set(join, host);
    (host.joins ??= []).push(join);
  }
  return boxes.filter((box) => !absorbed.has(box));
}

function linksBetween(graph, boxes) {
  const boxOf = new Map(
    boxes.flatMap((box, index) => [...box.nodes, ...(box.joins ?? [])].map((node) => [node, index])),
  );
  const pairs = [...boxOf.keys()].flatMap((node) =>
    graph.needs[node].filter((need) => boxOf.has(need)).map((need) => [need, node]),
  );
  return [...groupBy(pairs, ([need, node]) => boxOf.get(need) * boxes.length + boxOf.get(node)).values()]
    .map((pairs) => ({ from: boxOf.get(pairs[0][0]), to: boxOf.get(pairs[0][1]), pairs }))
    .filter((link) => link.from !== link.to);
}

const rowLabel = (box, name) => (box.matrix ? name.replace(CELL, "$2$3") : name);

/** Give a box its size, and each of its nodes a slot: a rectangle within it. */
function measure(graph, box) {
  const names = box.nodes.map((node) => graph.names[node]);
  const fitting = (width) => clamp(Math.ceil(width) + CARD.indent + 14, CARD.narrowest, CARD.widest);
  if (!box.title) {
    const size = graph.isJob(box.nodes[0])
      ? { width: fitting(textWidth(names[0], CARD.font)), height: CARD.height }
      : { width: 10, height: 10 };
    return {
      ...box,
      ...size,
      form: graph.isJob(box.nodes[0]) ? "card" : "join",
      slots: [{ x: 0, y: 0, ...size }],
    };
  }
  const form = box.columns || names.length > MOST_ROWS ? "tile" : "row";
  const columns =
    box.columns ?? Math.ceil(form === "row" ? names.length / COLUMN_ROWS : Math.sqrt(names.length * 1.5));
  const widestRow = () => largest(names.map((name) => textWidth(rowLabel(box, name), GROUP.font) + 44));
  const [width, height] = form === "row" ? [fitting(widestRow()), GROUP.row] : [GROUP.tile, GROUP.tile];
  const slots = names.map((_, index) => ({
    x: GROUP.pad + (index % columns) * width,
    y: GROUP.head + Math.floor(index / columns) * height,
    width,
    height,
  }));
  return {
    ...box,
    form,
    slots,
    width: columns * width + 2 * GROUP.pad,
    height: slots.at(-1).y + height + GROUP.pad,
  };
}

function place(boxes, links, ranksep) {
  const sheet = new dagre.graphlib.Graph().setGraph({ rankdir: "LR", nodesep: 16, edgesep: 10, ranksep });
  boxes.forEach(({ width, height }, index) => sheet.setNode(`${index}`, { width, height }));
  links.forEach(({ from, to }) => sheet.setEdge(`${from}`, `${to}`, {}));
  dagre.layout(sheet);
  boxes.forEach((box, index) => {
    const { x, y } = sheet.node(`${index}`);
    Object.assign(box, { x: x - box.width / 2, y: y - box.height / 2 });
  });
  links.forEach((link) => (link.bends = sheet.edge(`${link.from}`, `${link.to}`).points.slice(1, -1)));
  return { width: sheet.graph().width, height: sheet.graph().height };
}

/** Boxes and links for a set of nodes that holds at least one job. */
function layOut(graph, shown) {
  const depths = depthsOf(graph, shown);
  let boxes = absorbJoins(graph, foldAlike(graph, shown, depths));
  let links = linksBetween(graph, boxes);
  const steps = links.reduce(
    (sum, { pairs: [[need, node]] }) => sum + depths.get(node) - depths.get(need),
    0,
  );
  const overview = boxes.length > MOST_BOXES || Math.max(steps, links.length) > MOST_LINK_STEPS;
  if (overview) {
    boxes = foldByDepth(graph, shown, depths);
    links = boxes.slice(1).map((_, index) => ({ from: index, to: index + 1, pairs: [] }));
  }
  boxes = boxes.map((box) => measure(graph, box));
  return { boxes, links, overview, ...place(boxes, links, overview ? 28 : 52) };
}
