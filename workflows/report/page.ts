/** One HTML page, with no scripts and nothing to fetch. */
import type { CheckResult } from "../check.js";
import { formatValue } from "../numbers.js";

export interface DrawnFigure {
  /** A file name. */
  readonly name: string;
  readonly caption: string;
  readonly svg: string;
}

export interface Page {
  readonly title: string;
  readonly facts: readonly (readonly string[])[];
  readonly figures: readonly DrawnFigure[];
  readonly check: CheckResult | undefined;
  readonly warnings: readonly string[];
}

const MOST_ROWS = 200;

const STYLE = `
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 86rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
td:last-child { white-space: normal; overflow-wrap: anywhere }
main { display: flex; flex-wrap: wrap; gap: 1.5rem; margin-top: 2rem } figure { margin: 0; max-width: 41rem }
svg { max-width: 100%; height: auto } figcaption { color: #555; font-size: .85rem; overflow-wrap: anywhere }
.agree { color: #00684a } .disagree { color: #b3261e } .inconclusive, li { color: #7a4b00; overflow-wrap: anywhere }`;

const escape = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const row = (cells: readonly string[], tag = "td") =>
  `<tr>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;

function checkSection({ comparisons, resolution }: CheckResult): string {
  const rows = comparisons.flatMap((each, at) => {
    if (at >= MOST_ROWS && each.verdict !== "disagree") return [];
    const place =
      each.state === undefined ? (each.step === undefined ? "" : `, step ${each.step}`) : `, state ${each.state}`;
    const values = [formatValue(each.theirs, each.theirError), formatValue(each.ours, each.ourError)];
    return row([
      String(at + 1),
      each.quantity + place,
      ...values,
      each.tolerance?.toExponential(1) ?? "",
      each.verdict,
      each.note ?? "",
    ]);
  });
  return `<h2>Comparisons</h2>
${resolution === null ? "" : `<p>A difference above ${resolution.toExponential(1)} would show in the first quantity.</p>`}
<table>${row(["", "quantity", "theirs", "ours", "tolerance", "verdict", ""], "th")}${rows.join("\n")}</table>
${rows.length < comparisons.length ? `<p>${comparisons.length - rows.length} more do not disagree.</p>` : ""}`;
}

const figureElement = ({ name, caption, svg }: DrawnFigure) =>
  `<figure>${svg}<figcaption>${escape(caption)} <a download="${escape(name)}" href="data:image/svg+xml;base64,${Buffer.from(svg).toString("base64")}">SVG</a></figcaption></figure>`;

export const formatPage = ({ title, facts, figures, check, warnings }: Page): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>${escape(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${escape(title)}</h1>
${check ? `<h2>Cross-check: <span class="${check.verdict}">${check.verdict}</span></h2>` : ""}
<table>${facts.map((cells) => row(cells)).join("\n")}</table>
${warnings.length === 0 ? "" : `<h2>Warnings</h2><ul>${warnings.map((warning) => `<li>${escape(warning)}</li>`).join("\n")}</ul>`}
<main>${figures.map(figureElement).join("\n")}</main>
${check?.comparisons.length ? checkSection(check) : ""}
</body>
</html>
`;
