import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parse } from "csv-parse/sync";
import type { Browser, Page } from "playwright-core";
import { findChromium, launchChromium } from "../../harness/chromium";
import { avp } from "../../support/avp";
import { type Files, project } from "../../support/files";

type Visit = (file: string, width?: number) => Promise<Page>;

/**
 * Skips where Chromium is absent, except in CI, where a skipped suite would pass unnoticed. A test fails
 * if its page logs anything, throws, opens a dialog or asks for anything but its own file.
 */
export function describeWithChromium(name: string, body: (visit: Visit) => void): void {
  if (findChromium()) {
    describe(name, () => body(useBrowser()));
  } else if (process.env.CI) {
    test(name, () => {
      throw new Error("Chromium is not on PATH, and CI may not skip the tests that need it");
    });
  } else {
    process.stderr.write(`Skipping "${name}": Chromium is not on PATH, and CHROME_BIN does not name it.\n`);
    describe.skip(name, () => body(useBrowser()));
  }
}

/** All of a suite's tests share one tab, since opening a tab costs more than most of them do. */
function useBrowser(): Visit {
  let browser: Browser | undefined;
  let tab: Page | undefined;
  const surprises: string[] = [];
  const visited = new Set<string>();
  afterEach(() => expect(surprises.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  async function openTab(): Promise<Page> {
    browser = await launchChromium();
    const page = await browser.newPage();
    page.on("pageerror", (error) => surprises.push(String(error)));
    page.on("console", (message) => surprises.push(message.text()));
    page.on("dialog", (dialog) => surprises.push(dialog.message()) && dialog.dismiss());
    page.on("request", (request) => visited.has(request.url()) || surprises.push(request.url()));
    return page;
  }

  return async (file, width = 1280) => {
    const url = pathToFileURL(file).href;
    visited.add(url);
    tab ??= await openTab();
    await tab.emulateMedia({ media: null, colorScheme: "light" });
    await tab.setViewportSize({ width, height: 720 });
    await tab.goto(url);
    return tab;
  };
}

export async function writeReport(files: Files, ...args: string[]): Promise<string> {
  const folder = project(files);
  expect(await avp(["report", "--out", "report.html", ...args], folder)).toMatchObject({ status: 0 });
  return join(folder, "report.html");
}

/** What the page shows, read off its headings: `{"alice Read Q4": "✓ allowed"}`. */
export function shownCells(page: Page): Promise<Record<string, string>> {
  return page.locator("#grid").evaluate(({ rows: [top, second, ...rows] }) => {
    const name = (heading) => heading.firstChild.textContent;
    const resources = [...top.cells].slice(1).flatMap((each) => Array(each.colSpan).fill(name(each)));
    return Object.fromEntries(
      rows.flatMap(({ cells: [who, ...cells] }) =>
        cells.map((cell, x) => [
          `${name(who)} ${second.cells[x].textContent} ${resources[x]}`,
          cell.textContent,
        ]),
      ),
    );
  });
}

export async function cellsWith(page: Page, word: string): Promise<string[]> {
  return Object.entries(await shownCells(page)).flatMap(([key, text]) => (text.includes(word) ? key : []));
}

export async function exportedText(page: Page): Promise<string> {
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.locator("#export").press("Enter"),
  ]);
  return readFileSync(await download.path(), "utf8");
}

export async function exported(page: Page): Promise<{ text: string; records: Record<string, string>[] }> {
  const text = await exportedText(page);
  return { text, records: parse(text, { bom: true, columns: true }) };
}

/** Says whether a reader can see each corner of the element: inside the window, and with nothing on top. */
export function isInSight(page: Page, selector: string): Promise<boolean> {
  return page.locator(selector).evaluate((element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    return [left + 5, right - 5].every((x) =>
      [top + 5, bottom - 5].every((y) => element.contains(document.elementFromPoint(x, y))),
    );
  });
}
