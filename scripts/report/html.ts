import { createHash } from "node:crypto";
import { printableJson } from "../../model/text";
import { UNCOMPARED } from "../diff/change-formats";
import type { PageData } from "./page/page-data";
import type { ReportData } from "./report-data";
import { pageScript } from "./script";
import { STYLES } from "./styles";

const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const pager = (axis: string, noun: string): string => `
<span id="${axis}-pager" class="pager" hidden>
  <button id="${axis}-back" type="button" aria-label="Previous ${noun}">‹</button>
  <span aria-live="polite">Page <span id="${axis}-page"></span> of ${noun}</span>
  <button id="${axis}-next" type="button" aria-label="Next ${noun}">›</button>
</span>`;

/**
 * The markup is the same for every report. Users' text travels only as JSON, and the browser may fetch nothing.
 * The filters have `autocomplete="off"`, or else Back would restore their values without applying them.
 */
export function toHtml(report: ReportData): string {
  const warnings = report.notes.filter((note) => note.startsWith(UNCOMPARED));
  const data: PageData = {
    ...report,
    notes: report.notes.filter((note) => !note.startsWith(UNCOMPARED)),
    warnings,
  };
  const script = pageScript();
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; style-src ${hash(STYLES)}; script-src ${hash(script)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Access report</title>
<link rel="icon" href="data:,">
<style>${STYLES}</style>
</head>
<body>
<main id="main">
  <h1 id="title">Access report</h1>
  <noscript><p>This report needs JavaScript. It makes no network request.</p></noscript>
  <p id="extent"></p>
  <ul id="totals" aria-label="Totals"></ul>
  <section id="warnings" aria-label="Warnings" hidden></section>
  <section id="api" aria-label="Changes to the API" hidden></section>
  <div id="filters" role="search" aria-label="Filters">
    <div><label for="principal">Who</label><input id="principal" type="search" placeholder="Name or group" autocomplete="off"></div>
    <div><label for="action">Action</label><select id="action" autocomplete="off"><option value="">Any</option></select></div>
    <div><label for="resource">Resource</label><input id="resource" type="search" placeholder="Name or group" autocomplete="off"></div>
    <div><label for="result">Result</label><select id="result" autocomplete="off"><option value="">Any</option></select></div>
    <div><label for="policy">Decided by</label><select id="policy" autocomplete="off"><option value="">Any policy</option></select></div>
  </div>
  <div id="bar">
    <b id="shown" role="status"></b>${pager("rows", "principals")}${pager("columns", "resources")}
    <span id="buttons"><button id="clear" type="button">Clear filters</button> <button id="export" type="button">Export CSV</button></span>
  </div>
  <div id="matrix"><table id="grid" role="grid" aria-readonly="true" aria-label="Access matrix" aria-describedby="help"></table></div>
  <div id="paper"></div>
  <p id="nothing" hidden>No decision matches.</p>
  <p id="help">Click a cell for its reason, or move with the arrow keys and press Enter. Escape closes it. Click a name, or type it in quotes, to see it alone.</p>
  <details id="proof" hidden></details>
  <div id="notes"></div>
</main>
<aside id="details" tabindex="0" aria-labelledby="details-title" hidden>
  <button id="close" type="button">Close</button>
  <div id="details-body"></div>
</aside>
<script id="data" type="application/json">${printableJson(data).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}
