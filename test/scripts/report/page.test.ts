import { join } from "node:path";
import axe from "axe-core";
import { LARGE_MODEL } from "../../../bench/report/model";
import { run } from "../../support/avp";
import { project, ROOT } from "../../support/files";
import { cellsWith, describeWithChromium, exported, shownCells, writeReport } from "./browser";
import { DEMO, document, ENTITIES, user } from "./fixtures";

const ALLOWED = [
  "alice Read Q4",
  ...["Read Q4", "Edit Q4"].map((what) => `bob ${what}`),
  ...["Payroll", "Sales-Dashboard"].flatMap((id) =>
    ["Read", "Edit", "Delete"].map((verb) => `bob ${verb} ${id}`),
  ),
  ...["Q4", "Payroll", "Sales-Dashboard"].map((id) => `carol Read ${id}`),
  "contractor Read Sales-Dashboard",
];
const details = (page) => page.getByRole("complementary").textContent();
const status = (page) => page.getByRole("status").textContent();

describeWithChromium("the report", (visit) => {
  let demo: string;
  beforeAll(async () => {
    demo = await writeReport(DEMO, ...ENTITIES, "--base", "old");
  });

  test("shows every decision and every change in words", async () => {
    const page = await visit(demo);
    expect(Object.keys(await shownCells(page))).toHaveLength(36);
    expect(await cellsWith(page, "allowed")).toEqual(ALLOWED);
    expect(await cellsWith(page, "gained")).toEqual(["contractor Read Sales-Dashboard"]);
    expect(await cellsWith(page, "lost")).toEqual(["bob Delete Q4"]);
    expect((await page.locator("li b").allTextContents()).join()).toBe("13,14,9,1,1");
    expect(await page.locator("main").textContent()).toContain(
      "only the principals and resources in entities.json",
    );
  });

  test("written from source, and with no base, works too", async () => {
    const folder = project(DEMO);
    const args = [join(ROOT, "scripts/avp.ts"), "report", ...ENTITIES, "--out", "r.html"];
    await run(join(ROOT, "node_modules/.bin/tsx"), args, folder);
    const page = await visit(join(folder, "r.html"));
    expect(await cellsWith(page, "allowed")).toEqual(ALLOWED);
    await page.getByRole("gridcell").first().click();
    expect(await details(page)).toContain("alice may Read Q4");
    expect((await exported(page)).records).toHaveLength(36);
    expect(await page.locator("main").textContent()).not.toMatch(/gained/i);
  });

  test("gives a cell's reason, with the policy's text and the attributes", async () => {
    const page = await visit(demo);
    const expected = {
      allowed: [
        "alice may Read Q4",
        "principal.clearance_level >= 2",
        "analyst-read-own-department.cedar:1",
        "clearance_level2",
      ],
      denied: [
        "alice may not Edit Q4",
        "No policy allows it",
        "Member ofAnalyst",
        'classification"confidential"',
      ],
      lost: [
        "bob may not Delete Q4",
        "no-delete-confidential",
        "Before, in old: allowed",
        "old/policies/admin-full-access.cedar",
      ],
      gained: [
        'principal == FinancialApp::User::"contractor"',
        "from the template share-document",
        "Before, in old: denied",
      ],
    };
    for (const [word, parts] of Object.entries(expected)) {
      await page.getByRole("gridcell", { name: word }).first().click();
      for (const part of parts) expect(await details(page)).toContain(part);
    }
  });

  test("filters, alone and together, and exports what is left", async () => {
    const page = await visit(demo);
    const choose = (name, label) => page.getByLabel(name, { exact: true }).selectOption({ label });
    await page.getByLabel("Who").fill("auditor");
    expect(await status(page)).toBe("9 of 36 decisions");
    await choose("Action", "Edit");
    await page.getByLabel("Resource", { exact: true }).fill("pay");
    expect(await shownCells(page)).toEqual({ "carol Edit Payroll": "✕ blocked" });
    await choose("Result", "Allowed");
    expect(await page.getByText("No decision matches").isVisible()).toBe(true);

    await page.getByRole("button", { name: "Clear filters" }).click();
    await choose("Decided by", "auditor-read-all");
    expect(Object.keys(await shownCells(page))).toEqual(ALLOWED.filter((cell) => cell.startsWith("carol")));
    await choose("Decided by", "Any policy");
    await choose("Result", "Gained or lost");
    expect(await cellsWith(page, "filtered")).toEqual(["bob Read Sales-Dashboard", "contractor Delete Q4"]);
    expect((await exported(page)).records).toEqual([
      {
        principal: 'FinancialApp::User::"bob"',
        action: 'FinancialApp::Action::"Delete"',
        resource: 'FinancialApp::Document::"Q4"',
        context: "",
        decision: "DENY",
        reason: "Blocked by no-delete-confidential",
        errors: "",
        change: "lost",
        "decision before": "ALLOW",
        "reason before": "Allowed by admin-full-access",
      },
      expect.objectContaining({
        decision: "ALLOW",
        change: "gained",
        "reason before": "No policy allows it",
      }),
    ]);
  });

  test("marks an action that came as gained, and one that went as lost", async () => {
    const model = (action) => ({
      schema: `namespace App { entity User; action ${action} appliesTo { principal: User, resource: User }; }`,
      policies: "permit (principal, action, resource);",
    });
    const [old, now] = [model("fax"), model("mail")];
    const files = {
      "old/schema/s.cedarschema": old.schema,
      "old/policies/all.cedar": old.policies,
      "schema/s.cedarschema": now.schema,
      "policies/all.cedar": now.policies,
      "entities.json": [{ uid: { type: "App::User", id: "u" } }],
    };
    const page = await visit(await writeReport(files, ...ENTITIES, "--base", "old"));
    expect(await shownCells(page)).toEqual({
      "u mail u": "✓ allowed ▲ gained",
      "u fax u": "– denied ▼ lost",
    });
    await page.getByRole("gridcell", { name: "lost" }).click();
    expect(await details(page)).toMatch(/no such action.*Before, in old: allowed/);
  });

  test("says what was proved of the change, with examples", async () => {
    const page = await visit(demo);
    expect(await page.locator("#extent").textContent()).toMatch(
      /Over all possible data, access is (wider|narrower|mixed)/,
    );
    await page.getByText("What was proved of the change").click();
    expect(await page.locator("#proof li").first().innerText()).toMatch(
      /^(Gains|Loses): .* was (ALLOW|DENY) by/,
    );
  });

  test("works by keyboard alone", async () => {
    const page = await visit(demo);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const focused = () => page.evaluate(() => window.document.activeElement.textContent);
    await press("Tab", ..."ca", ...Array(7).fill("Tab"), "ArrowRight", "Enter");
    expect(await focused()).toContain("carol may not Edit Q4");
    await press("Escape", "Shift+Tab", "Shift+Tab", "Enter", "Tab", "Tab");
    expect(await page.getByRole("complementary").count()).toBe(0);

    const moves = [
      [["ArrowUp", "ArrowLeft"], "alice may Read Q4"],
      [["ArrowDown", "End"], "bob may Delete Sales-Dashboard"],
      [["Shift+Tab", "Tab", "Home"], "bob may Read Q4"],
      [["Control+End", "ArrowLeft", "ArrowUp"], "carol may not Edit Sales-Dashboard"],
      [["Control+Home", "PageDown"], "contractor may not Read Q4"],
    ];
    for (const [keys, title] of moves) {
      await press(...keys, "Space");
      expect(await focused()).toContain(title);
      await press("Tab", "Enter");
    }
  });

  test.each([
    ["light", 1280],
    ["dark", 1280],
    ["light", 360],
  ])("passes axe and fits the screen: %s, %i pixels wide", async (colorScheme, width) => {
    const page = await visit(demo, { colorScheme, viewport: { width, height: 900 } });
    await page.getByRole("gridcell", { name: "lost" }).click();
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate("axe.run({ preload: false })");
    expect(violations.map(({ id, nodes }) => [id, nodes[0].html])).toEqual([]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
  });

  test("keeps ids, attributes and policies as text, in the page and in a spreadsheet", async () => {
    const markup = '</script><!--<script><img src=x onerror=alert(1)>"&amp;';
    const ids = [
      markup,
      "007",
      "=1+1",
      "+1",
      "-1",
      "@SUM(A1)",
      "1/2",
      "a;=1+1",
      'x",=1+1',
      "__proto__",
      "a\n\t=1\u202e",
    ];
    const files = {
      ...DEMO,
      "entities.json": [...ids.map((id) => user(id, markup, 1, `${markup}s`)), document("=2+2", markup, "x")],
      "policies/odd.cedar": `@id("007") @description(${JSON.stringify(markup)}) permit (principal, action, resource);`,
    };
    const page = await visit(await writeReport(files, ...ENTITIES));
    const shown = [...ids.slice(0, -1), "a\\u{a}\\u{9}=1\\u{202e}"];
    expect(await page.locator("tbody th b").allTextContents()).toEqual(shown);
    await page.getByRole("gridcell").first().click();
    expect(await page.locator(".policy p").textContent()).toBe(markup);
    expect(await page.locator("dd").nth(1).textContent()).toBe(JSON.stringify(markup));
    expect([await page.locator("img").count(), await page.locator("script").count()]).toEqual([0, 2]);

    const { text, records } = await exported(page);
    expect(records).toHaveLength(ids.length * 3);
    expect(records[3]).toMatchObject({ principal: 'FinancialApp::User::"007"', reason: "Allowed by 007" });
    expect(records.flatMap(Object.values).filter((field) => !/^([A-Z]|$)/.test(field))).toEqual([]);
    expect(text).toMatch(/^\ufeff[^;\t\u202e]*$/);
  });

  test("shows contexts, errors, and actions that do not apply", async () => {
    const files = {
      "schema/app.cedarschema": `namespace App {
        entity User, Robot, Door, Safe;
        action open appliesTo { principal: User, resource: Door, context: { hour: Long } };
        action oil appliesTo { principal: Robot, resource: Door, context: { litres: Long } };
        action crack appliesTo { principal: User, resource: Safe };
      }`,
      "policies/p.cedar": `@id("day") permit (principal, action == App::Action::"open", resource) when { context.hour < 18 };
        @id("dry") forbid (principal, action == App::Action::"oil", resource) when { context.litres < 1 };`,
      "t/entities.json": ["User", "Robot", "Door"].map((type) => ({
        uid: { type: `App::${type}`, id: type },
      })),
      "t/t.yaml": {
        cases: [9, 22].map((hour) => ({
          principal: "User",
          action: "open",
          resource: "Door",
          context: { hour },
          expect: "DENY",
        })),
      },
    };
    const page = await visit(await writeReport(files, "t/t.yaml"));
    expect(await shownCells(page)).toEqual({
      "User open {hour: 9} Door": "✓ allowed",
      "User open {hour: 22} Door": "– denied",
      "User oil Door": "n/a",
      "Robot open {hour: 9} Door": "n/a",
      "Robot open {hour: 22} Door": "n/a",
      "Robot oil Door": "– denied ! error",
    });
    expect(await page.locator("#notes").textContent()).toMatch(
      /prove little: App::Action::"oil".*left out.*"crack"/,
    );
    await page.getByLabel("Result").selectOption({ label: "With an error" });
    await page.getByRole("gridcell").click();
    expect(await details(page)).toMatch(/could not be evaluated.*dry: .*litres/);
  });

  test("holds a bounded number of elements at 100,000 cells, and reaches them all", async () => {
    const page = await visit(await writeReport(LARGE_MODEL, ...ENTITIES));
    const turn = (name, times) =>
      page.getByRole("button", { name }).evaluate((button, left) => {
        while (left-- > 0) button.click();
      }, times);
    expect(await status(page)).toBe("100,000 decisions");
    expect(await page.locator("*").count()).toBeLessThan(2500);
    await turn("Next principals", 9);
    await turn("Next resources", 30);
    expect((await cellsWith(page, "allowed")).slice(-2)).toEqual([
      "user-198 read doc-123",
      "user-199 read doc-124",
    ]);
    expect(await page.locator("*").count()).toBeLessThan(2500);
    const { records } = await exported(page);
    expect([records.length, records.filter(({ decision }) => decision === "ALLOW").length]).toEqual([
      100_000, 1000,
    ]);
  });
});
