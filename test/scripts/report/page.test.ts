import { readFileSync } from "node:fs";
import { pageScript } from "../../../scripts/report/script";
import { LARGE_MODEL } from "../../harness/large-report";
import {
  cellsWith,
  describeWithChromium,
  exported,
  exportedText,
  isInSight,
  shownCells,
  writeReport,
} from "./browser";
import { DEMO, document, ENTITIES, user } from "./fixtures";

const AXE = readFileSync(require.resolve("axe-core/axe.min.js"), "utf8");
const ALLOWED = [
  "alice Read Q4",
  ...["Read Q4", "Edit Q4"].map((what) => `bob ${what}`),
  ...["Payroll", "Sales-Dashboard"].flatMap((id) =>
    ["Read", "Edit", "Delete"].map((verb) => `bob ${verb} ${id}`),
  ),
  ...["Q4", "Payroll", "Sales-Dashboard"].map((id) => `carol Read ${id}`),
  "contractor Read Sales-Dashboard",
];
const details = (page) => page.locator("#details:visible").textContent();
const status = (page) => page.locator("[role=status]").textContent();
const rowNames = (page) => page.locator("#grid tbody th b").allTextContents();

const LONG =
  "arn:aws:iam::123456789012:role/aws-reserved/sso.amazonaws.com/eu-west-1/AWSReservedSSO_Finance_";
const SEVENS = ["u7", "U7", ...Array.from({ length: 10 }, (_, n) => `u7${n}`)];
const DOCS = Array.from({ length: 10 }, (_, n) => (n < 8 ? `doc-${n}` : `${LONG}doc-${n}`));
const wideSchema = (attributes) => `namespace App {
  entity Team; entity User in [Team]; entity Doc in [Doc] { ${attributes} };
  action read, edit, share appliesTo { principal: User, resource: Doc };
}`;
const entity = (type, id, ...parents) => ({ uid: { type: `App::${type}`, id }, parents });

/** 15 users by 30 columns. Reading is gained, and the base has a forbid that cannot be compared. */
const WIDE = {
  "schema/s.cedarschema": wideSchema(""),
  "policies/p.cedar": 'permit (principal, action == App::Action::"read", resource);',
  "old/schema/s.cedarschema": wideSchema("locked?: Bool"),
  "old/policies/lock.cedar":
    "forbid (principal, action, resource) when { resource has locked && resource.locked };",
  "entities.json": [
    ...SEVENS.map((id) => entity("User", id, { type: "App::Team", id: id === "u70" ? "ops" : "ops-eu" })),
    ...[`${LONG}1`, `${LONG}2`, 'say "hi" '].map((id) => entity("User", id)),
    ...DOCS.map((id) => entity("Doc", id, ...(id === "doc-1" ? [{ type: "App::Doc", id: "doc-0" }] : []))),
  ],
};

describeWithChromium("the report", (visit) => {
  let demo: string;
  let wide: string;
  beforeAll(async () => {
    [demo, wide] = await Promise.all([
      writeReport(DEMO, ...ENTITIES, "--base", "old"),
      writeReport(WIDE, ...ENTITIES, "--base", "old", "--no-proof"),
    ]);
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

  test("has the same script whether the command is packaged or run from source", () => {
    expect(readFileSync(demo, "utf8")).toContain(`<script>${pageScript()}</script>`);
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
      await page.locator("td", { hasText: word }).first().click();
      const text = await details(page);
      for (const part of parts) expect(text).toContain(part);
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
    const page = await visit(await writeReport(files, ...ENTITIES, "--base", "old", "--no-proof"));
    expect(await shownCells(page)).toEqual({
      "u mail u": "✓ allowed ▲ gained",
      "u fax u": "– denied ▼ lost",
    });
    await page.getByRole("gridcell", { name: "lost" }).click();
    expect(await details(page)).toMatch(/no such action.*Before, in old: allowed/);
  });

  test("says what was proved of the change, and that the examples are invented", async () => {
    const page = await visit(demo);
    expect(await page.locator("#extent").textContent()).toMatch(
      /Over all possible data, access is (wider|narrower|mixed)/,
    );
    await page.getByText("What was proved of the change").click();
    expect(await page.locator("#proof li").first().innerText()).toMatch(
      /^(Gains|Loses): .* was (ALLOW|DENY) by/,
    );
    expect(await page.locator("#proof").innerText()).toMatch(/examples are invented.*\s+(Gains|Loses)/);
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
    const page = await visit(demo, width);
    await page.emulateMedia({ colorScheme });
    await page.getByRole("gridcell", { name: "lost" }).click();
    await page.evaluate(AXE);
    const { violations } = await page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] })");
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
    expect(await rowNames(page)).toEqual(shown);
    expect(await page.locator("main").textContent()).not.toMatch(/gained/i);
    await page.getByRole("gridcell").first().click();
    expect(await page.locator(".policy p").textContent()).toBe(markup);
    expect(await page.locator("dd").nth(1).textContent()).toBe(JSON.stringify(markup));
    expect([await page.locator("img").count(), await page.locator("script").count()]).toEqual([0, 2]);

    const { text, records } = await exported(page);
    expect(records).toHaveLength(ids.length * 3);
    expect(records[3]).toMatchObject({ principal: 'FinancialApp::User::"007"', reason: "Allowed by 007" });
    expect(records.flatMap(Object.values).filter((field) => !/^([A-Z]|$)/.test(field))).toEqual([]);
    expect(text).toMatch(/^\ufeff[^;\t\u202e]*$/);

    for (const [index, name] of shown.entries()) {
      await page.evaluate(`clear.click(); grid.tBodies[0].rows[${index}].cells[0].click()`);
      expect(await rowNames(page)).toEqual([name]);
    }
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
    const lines = (await exportedText(page)).trim().split("\r\n").slice(1);
    expect([lines.length, lines.filter((line) => line.includes('"ALLOW"')).length]).toEqual([100_000, 1000]);
  });

  test("picks exactly one principal or resource by a click, by quotes or by a full name", async () => {
    const page = await visit(wide);
    const expected = {
      u7: SEVENS,
      '"u7"': ["u7"],
      "“U7”": ["U7"],
      'App::User::"u7"': ["u7"],
      '"u"': [],
      '"ops"': ["u70"],
      'App::Team::"ops"': ["u70"],
      'Other::User::"u7"': [],
      'App::User::"say \\"hi\\" "': ['"say "hi" "'],
    };
    for (const [query, names] of Object.entries(expected)) {
      await page.fill("#principal", query);
      expect([query, await rowNames(page)]).toEqual([query, names]);
    }
    await page.fill("#principal", "");
    await page.locator("th b").getByText("u7", { exact: true }).dblclick();
    await page.locator("th b").getByText("doc-0").click();
    expect(
      (await exported(page)).records.map(({ principal, resource }) => `${principal} ${resource}`),
    ).toEqual(Array(3).fill('App::User::"u7" App::Doc::"doc-0"'));
    await page.fill("#resource", 'in "doc-0"');
    expect(await page.locator("thead th b").allTextContents()).toEqual(["doc-0", "doc-1"]);
  });

  test("applies the filters that it shows after Back", async () => {
    const page = await visit(demo);
    await page.selectOption("#action", { label: "Edit" });
    await page.selectOption("#result", { label: "Allowed" });
    await page.fill("#principal", "bob");
    await visit(wide);
    await page.goBack();
    const { records } = await exported(page);
    const filters = await page.evaluate("[principal, action, result].map(({ value }) => value).join('')");
    expect([filters, await status(page), records.length]).toEqual(["", "36 decisions", 36]);
  });

  test("keeps a search box and its filter when Escape closes a reason, and clears both on the next", async () => {
    const page = await visit(demo);
    const state = async () => [
      await page.inputValue("#principal"),
      await status(page),
      await page.isVisible("#details"),
    ];
    await page.fill("#principal", "bob");
    await page.locator("td").first().click();
    await page.press("#principal", "Escape");
    expect(await state()).toEqual(["bob", "9 of 36 decisions", false]);
    await page.press("#principal", "Escape");
    expect(await state()).toEqual(["", "36 decisions", false]);
  });

  test.each([1280, 700])(
    "opens a double-clicked cell's own reason, and keeps it in view at %i pixels",
    async (width) => {
      const page = await visit(demo, width);
      await page.locator("tbody tr:nth-child(3) td:nth-of-type(5)").dblclick({ delay: 30 });
      expect(await details(page)).toContain("carol may not Edit Payroll");
      expect(await isInSight(page, "td[aria-selected]")).toBe(true);
    },
  );

  test("keeps the focus in sight on a narrow screen while a reason is open", async () => {
    const page = await visit(wide, 700);
    await page.locator("tbody tr:nth-child(9) td").first().click();
    for (const key of [
      "Shift+Tab",
      "ArrowDown",
      "Control+End",
      "PageUp",
      "Control+Home",
      "Shift+Tab",
      "Shift+Tab",
      "Shift+Tab",
    ]) {
      await page.keyboard.press(key);
      expect([key, await isInSight(page, ":focus")]).toEqual([key, true]);
    }
    expect(await page.isVisible("#details")).toBe(true);
  });

  test("scrolls to a cell that the reason's panel would push out of view", async () => {
    const page = await visit(wide);
    await page.locator("tbody tr:nth-child(2) td:nth-of-type(13)").click();
    expect(await isInSight(page, "td[aria-selected]")).toBe(true);
  });

  test("prints all 30 columns within the width of A4, with gains in black", async () => {
    // A4 is 794 pixels wide, and a browser's default margins take 76 of them.
    const page = await visit(wide, 718);
    await page.emulateMedia({ media: "print" });
    await page.waitForSelector("#paper td");
    expect(await page.locator("td:visible").count()).toBe(15 * 30);
    expect(await page.locator("#paper thead b").allTextContents()).toEqual(
      DOCS.map((id) => expect.stringContaining(id)),
    );
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(718);
    const clipped = (all) => all.filter((each) => each.scrollWidth > each.clientWidth).length;
    expect(await page.locator("#paper :is(td, th)").evaluateAll(clipped)).toBe(0);
    expect(await page.evaluate("getComputedStyle(paper.querySelector('.gained')).color")).toBe(
      "rgb(0, 0, 0)",
    );

    await visit(wide);
    await page.evaluate(
      "addEventListener('beforeprint', () => { printed = paper.querySelectorAll('td').length })",
    );
    await page.pdf({ format: "A4", pageRanges: "1" });
    expect(await page.evaluate("[printed, paper.childElementCount]")).toEqual([15 * 30, 0]);
  });

  test("says beside the totals that a change could not be compared", async () => {
    const page = await visit(wide);
    expect(await page.locator("#totals + #warnings").innerText()).toMatch(/could not be compared.*lock/);
    expect(await page.locator("#totals").innerText()).toMatch(
      /0 ▼ lost\s+was allowed before, and there may be more/,
    );
    expect(await (await visit(demo)).isVisible("#warnings")).toBe(false);
  });

  test("shows the whole of long ids that differ only at the end", async () => {
    const names = (await visit(wide)).locator("th b", { hasText: LONG });
    const isWhole = (all) =>
      all.map((each) => each.scrollWidth <= each.clientWidth && each.scrollHeight <= each.clientHeight);
    expect(await names.evaluateAll(isWhole)).toEqual([true, true, true, true]);
  });
});
