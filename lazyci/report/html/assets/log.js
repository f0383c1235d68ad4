// A log as a terminal would leave it: the 16 colours and bold are kept, other escapes are dropped.

// In turn: colours, other control sequences, titles and links, short escapes, lone control characters.
const ESCAPES =
  /\x1b\[([0-9;:]*)m|\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]?|[\0-\x08\x0b-\x1f\x7f]/g;

function applyCodes(pen, text) {
  const codes = text.split(";").map((code) => parseInt(code, 10) || 0);
  while (codes.length) {
    const code = codes.shift();
    if (code === 0) Object.assign(pen, { colour: null, bold: false });
    else if (code === 1 || code === 22) pen.bold = code === 1;
    else if ((code >= 30 && code <= 37) || (code >= 90 && code <= 97)) pen.colour = code % 10;
    else if (code === 38 || code === 39) pen.colour = null;
    // An extended colour's own numbers are no codes.
    if ((code === 38 || code === 48) && !text.includes(":")) codes.splice(0, codes[0] === 5 ? 2 : 4);
  }
}

/** Of a line that was redrawn, as by a progress bar, only the last drawing. */
function lastDrawing(line) {
  return line.split("\r").findLast((drawing) => drawing.replace(ESCAPES, "")) ?? line;
}

function drawLog(raw) {
  const text = raw.split("\n").map(lastDrawing).join("\n");
  const pen = { colour: null, bold: false };
  const pieces = [];
  let from = 0;
  const write = (end) => {
    const classes = `${pen.colour === null ? "" : `ansi-${pen.colour}`} ${pen.bold ? "bold" : ""}`.trim();
    const piece = text.slice(from, end);
    pieces.push(piece && classes ? html("span", { class: classes }, piece) : piece);
  };
  for (const match of text.matchAll(ESCAPES)) {
    write(match.index);
    from = match.index + match[0].length;
    if (match[1] !== undefined) applyCodes(pen, match[1]);
  }
  write(text.length);
  return html("pre", { class: "log", tabindex: 0, "aria-label": "Log" }, pieces);
}
