/** The report at 100,000 cells in Chromium, beside a plain HTML table that holds every cell. */
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser, Page } from "playwright-core";
import { launchChromium } from "../test/harness/chromium";
import { LARGE_MODEL } from "../test/harness/large-report";
import { avp, median, megabytes, type Row, scratch, seconds } from "./measure";

const ROUNDS = 3;
const PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))";
const STEPS = {
  "open the page": { limit: 1, script: "" },
  "filter to some principals": { limit: 0.2, script: fill("user-1") },
  "clear the filter": { limit: 0.2, script: fill("") },
  "open a cell": { limit: 0.2, script: 'document.querySelector("td").click()' },
};

function fill(text: string): string {
  return `principal.value = "${text}"; principal.dispatchEvent(new Event("input"))`;
}

function plainTable(): string {
  const rows = Array.from(
    { length: 200 },
    (_, n) => `<tr><th>user-${n}</th>${"<td>– denied</td>".repeat(500)}</tr>`,
  );
  return `<!doctype html><meta charset="utf-8"><input id="principal"><p id="why"></p><table id="grid">${rows.join("")}</table>
    <script>
      principal.oninput = () => { for (const row of grid.rows) row.hidden = !row.cells[0].textContent.includes(principal.value); };
      grid.onclick = ({ target }) => { why.textContent = target.textContent; };
    </script>`;
}

async function timed(page: Page, act: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await act();
  await page.evaluate(PAINTED);
  return (performance.now() - start) / 1000;
}

async function visit(browser: Browser, file: string): Promise<{ times: number[]; elements: number }> {
  const page = await browser.newPage();
  const times: number[] = [];
  for (const { script } of Object.values(STEPS)) {
    times.push(
      await timed(page, () => (script ? page.evaluate(script) : page.goto(pathToFileURL(file).href))),
    );
  }
  const elements = Number(await page.evaluate('document.querySelectorAll("*").length'));
  await page.close();
  return { times, elements };
}

export async function run(): Promise<Row[]> {
  const folder = scratch(LARGE_MODEL);
  const [ours, plain] = [join(folder, "report.html"), join(folder, "plain.html")];
  avp(folder, ["report", "--entities", "entities.json", "--out", ours]);
  writeFileSync(plain, plainTable());

  const browser = await launchChromium();
  const rounds: Record<"ours" | "plain", Awaited<ReturnType<typeof visit>>>[] = [];
  try {
    while (rounds.length < ROUNDS)
      rounds.push({ ours: await visit(browser, ours), plain: await visit(browser, plain) });
  } finally {
    await browser.close();
  }

  const steps = Object.entries(STEPS).map(([step, { limit }], index): Row => {
    const took = (side: "ours" | "plain"): number =>
      median(rounds.map((round) => round[side].times[index] ?? Number.NaN));
    return {
      measure: `100,000 cells: ${step}`,
      ours: seconds(took("ours")),
      baseline: `${seconds(took("plain"))} (plain table)`,
      target: `under ${seconds(limit)}`,
      met: took("ours") < limit,
    };
  });
  const size = (side: "ours" | "plain", file: string): string =>
    `${megabytes(statSync(file).size / 2 ** 20)}, ${rounds[0]?.[side].elements.toLocaleString("en-US")} elements`;
  return [
    ...steps,
    {
      measure: "100,000 cells: size",
      ours: size("ours", ours),
      baseline: `${size("plain", plain)} (plain table)`,
      target: "",
    },
  ];
}
