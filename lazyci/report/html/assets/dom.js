// Building elements, and putting numbers into words. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  return fill(element, children);
}

/** Replace an element's children. Arrays are flattened; false, null and "" are left out. */
function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  furnish(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS(SVG, tag), attributes, children);
const tooltip = (text) => svg("title", {}, text);
const range = (length) => Array.from({ length }, (_, index) => index);
const largest = (numbers, least = 0) => numbers.reduce((a, b) => Math.max(a, b), least);
const smallest = (numbers, most = Infinity) => numbers.reduce((a, b) => Math.min(a, b), most);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

const ruler = document.createElement("canvas").getContext("2d");
const FONT = getComputedStyle(document.body).fontFamily;

function textWidth(text, font) {
  ruler.font = `${font} ${FONT}`;
  return ruler.measureText(text).width;
}

/** Cut the middle out of a text that is too wide: names tend to differ at both ends. */
function shorten(text, width, font) {
  const whole = textWidth(text, font);
  if (whole <= width) return text;
  const letters = [...text];
  for (let kept = Math.floor((letters.length * width) / whole / 2); kept > 0; kept--) {
    const short = `${letters.slice(0, kept).join("")}…${letters.slice(-kept).join("")}`;
    if (textWidth(short, font) <= width) return short;
  }
  return "…";
}

const formatNumber = (value) =>
  value.toLocaleString(
    "en",
    Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 },
  );
const formatPercent = (share) => `${+(share * 100).toFixed(1)}%`;
const count = (number, noun) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;

function formatSeconds(seconds) {
  if (seconds === 0) return "0 s";
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${+seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  const minutes = Math.round(whole / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const RESOURCES = {
  cpu: { label: "CPU", format: formatSeconds },
  wall: { label: "wall", format: formatSeconds },
  dollars: { label: "", format: (value) => `$${formatNumber(value)}` },
  tokens: { label: "tokens", format: formatNumber },
  container: { label: "in containers", format: formatSeconds },
};

const known = (value) => typeof value === "number";
const formatAmount = (cost, resource) =>
  known(cost?.[resource]) ? RESOURCES[resource].format(cost[resource]) : "";
const formatLabelled = (cost, resource) =>
  `${formatAmount(cost, resource)} ${RESOURCES[resource].label}`.trim();

function formatCost(cost) {
  const priced = Object.keys(RESOURCES).filter((resource) => known(cost?.[resource]));
  return priced.map((resource) => formatLabelled(cost, resource)).join(" · ") || "unknown";
}

/** Round values that span low to high in about `wanted` steps. */
function ticks(low, high, wanted) {
  const span = high - low || Math.abs(high) || 1;
  const power = 10 ** Math.floor(Math.log10(span / wanted));
  const step = power * ([1, 2, 5].find((factor) => factor * power * wanted >= span) ?? 10);
  const first = Math.floor(low / step + 1e-9);
  const steps = clamp(Math.ceil(high / step - 1e-9) - first || 1, 1, 2 * wanted);
  return range(steps + 1).map((index) => +((first + index) * step).toPrecision(12) + 0);
}
