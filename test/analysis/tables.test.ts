import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { formatUid } from "../../model/uid";
import { avp } from "../support/avp";
import { DEMO_TABLE, demoFiles, project, writeFiles } from "../support/files";
import { decide, finding, load, loadDemo } from "../support/model";
import { AWKWARD_IDS, awkwardFiles, edited, MATRIX, SEED } from "./fixtures";

const cells = ({ tables }) =>
  tables[0].cases.map(({ principal, action, resource, expect }) => [
    principal.id,
    action.id,
    resource.id,
    expect,
  ]);

describe("a matrix", () => {
  test("of the demo has the cells of its CSV table, and fits on a screen", () => {
    expect(cells(loadDemo({}, {}, [MATRIX]))).toEqual(cells(loadDemo({}, {}, [DEMO_TABLE])));
    expect(demoFiles()[MATRIX].split("\n").length).toBeLessThan(24);
  });

  test("fails a grant that it does not list, at the line that would have to", async () => {
    const results = await decide(loadDemo(edited(MATRIX, "[Read, Edit]", "[Read]"), {}, [MATRIX]));
    const [{ case: asked, failure }, ...others] = results.filter((result) => result.failure);
    expect([asked.principal.id, asked.action.id, failure, others]).toEqual([
      "bob",
      "Edit",
      "expected DENY, got ALLOW by admin-full-access",
      [],
    ]);
    expect(asked.place.source.position(asked.place.offset).lineText.trim()).toBe("Q4-Report-2024: [Read]");
  });

  test.each([
    ["a misspelt principal", "[alice,", "[alcie,", /no entity has the id "alcie"/, /"alice"/],
    ["one misspelt in full", "[alice,", `['User::"alcie"', alice,`, /not among the entities/, /"alice"/],
    ["a misspelt action", "[Read, Edit]", "[Read, Edti]", /no action "Edti"/, /"Edit"/],
    ["a misspelt key", "allow:", "alow:", /unknown key "alow"/, /"allow"/],
    ["a grant outside the lists", "carol, contractor]", "carol]", /not among the principals/, /add it/],
    ["a name listed twice", "[alice,", `[alice, 'User::"alice"',`, /listed twice/, /remove/],
    ["a no-break space", "principals: ", "principals:\u00a0", /not valid YAML/, /no-break space/],
    ["a duplicate key", "    carol:", "    bob:", /duplicate key "bob"/, /keep/],
    ["an empty list", "actions: [Read, Edit, Delete]", "actions: []", /has no actions/, /list/],
    ["a principal that no action takes", "[alice,", "[Admin, alice,", /takes a FinancialApp::Role/, /remove/],
    [
      "a list for a map",
      "alice:\n      Q4-Report-2024: [Read]",
      "alice: [Read]",
      /map of resources/,
      /write/,
    ],
    [
      "a case that contradicts it",
      "matrix:",
      "cases: [{ principal: bob, action: Read, resource: Q4-Report-2024, expect: DENY }]\nmatrix:",
      /contradicts/,
      /keep/,
    ],
  ])("refuses %s", (_, from, to, message, hint) => {
    expect(loadDemo(edited(MATRIX, from, to), {}, [MATRIX]).errors).toContainEqual(finding(message, hint));
  });

  test("over the limit is refused before any name is looked up", () => {
    const names = `[${Array.from({ length: 101 }, (_, n) => n)}]`;
    const matrix = `matrix: { principals: ${names}, actions: ${names}, resources: ${names}, allow: {} }`;
    expect(loadDemo({ [MATRIX]: matrix }, {}, [MATRIX]).errors).toEqual([finding(/1,030,301 cells, over/)]);
  });

  test("keeps unquoted ids as they were typed", () => {
    const ids = ["007", "1e3", "no", "null", "2024-01-01"];
    const matrix = `matrix:\n  principals: [${ids.join(", ")}]\n  actions: read\n  resources: d\n  allow:\n    007: { d: read }`;
    expect(cells(load({ ...awkwardFiles(), "t.yaml": matrix }, {}, ["t.yaml"]))).toEqual(
      ids.map((id) => [id, "read", "d", id === "007" ? "ALLOW" : "DENY"]),
    );
  });
});

describe("running a folder of tables", () => {
  const table = {
    cases: [{ principal: "bob", action: "Read", resource: "Q4-Report-2024", expect: "ALLOW" }],
  };

  test("skips no table for its name, and takes no entities for a table", () => {
    const { tables, diagnostics } = loadDemo(
      {
        "t/legal-entities.yaml": table,
        "t/more.json": table,
        "t/ENTITIES.JSON": demoFiles()["test/decisions/entities.json"],
        "t/other-entities.yaml": "# cases: none here\n[]",
      },
      {},
      ["t"],
    );
    expect([tables.map(({ path }) => path.split("/").pop()), diagnostics]).toEqual([
      ["legal-entities.yaml", "more.json"],
      [],
    ]);
  });

  test("warns of a workbook that was never saved as CSV", () => {
    const workbooks = { "test/decisions/financial-app.xlsx": "PK", "test/decisions/audit.xlsx": "PK" };
    expect(loadDemo(workbooks, {}, ["test/decisions"]).warnings).toEqual([
      finding(/workbook/, /CSV/, { file: "test/decisions/audit.xlsx" }),
    ]);
  });
});

test("however a spreadsheet lays out a table, its cases are the same", () => {
  const folder = project(awkwardFiles());
  const columns = ["principal", "action", "resource", "expect", "notes"];
  const layout = fc.record({
    ids: fc.uniqueArray(fc.constantFrom(...AWKWARD_IDS), { minLength: 1 }),
    order: fc.shuffledSubarray(columns, { minLength: columns.length }),
    separator: fc.constantFrom(",", ";", "\t", "|"),
    end: fc.constantFrom("\n", "\r\n", "\r"),
    title: fc.constantFrom([], ["Access review, Q4", ""], ["sep=;"]),
    spell: fc.constantFrom(
      String,
      (word) => word.toUpperCase(),
      (word) => ` ${word}\u00a0`,
    ),
    quotesAll: fc.boolean(),
    hasGaps: fc.boolean(),
    encoding: fc.constantFrom("utf8", "utf16le"),
  });
  fc.assert(
    fc.property(layout, ({ ids, order, separator, end, title, spell, quotesAll, hasGaps, encoding }) => {
      const quoted = (cell) =>
        quotesAll || /[",;|\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
      const line = (row) => order.map((column) => quoted(row[column])).join(separator);
      const rows = ids.flatMap((id) => [
        line({
          principal: id.includes("\n") ? formatUid({ type: "User", id }) : id,
          action: "edit",
          resource: "d",
          expect: spell("deny"),
          notes: 'asked; "twice",\nby HR',
        }),
        ...(hasGaps ? ["", separator.repeat(4)] : []),
      ]);
      const header = line(Object.fromEntries(columns.map((column) => [column, spell(column)])));
      writeFiles(folder, {
        "t.csv": Buffer.from(`\ufeff${[...title, header, ...rows].join(end)}`, encoding),
      });
      const loaded = load(folder, {}, ["t.csv"]);
      expect(loaded.diagnostics).toEqual([]);
      expect(cells(loaded)).toEqual(ids.map((id) => [id, "edit", "d", "DENY"]));
    }),
    { seed: SEED, numRuns: 100 },
  );
});

test("a damaged matrix gives findings with a hint, and never a throw", () => {
  const folder = project(demoFiles());
  const text = demoFiles()[MATRIX];
  const insert = fc.constantFrom(...'[]{}:,&*-\n "', "null", "[]", "{}", "7", "__proto__", "context: 1");
  let refused = 0;
  fc.assert(
    fc.property(fc.noBias(fc.nat(text.length)), fc.nat(30), insert, (at, remove, put) => {
      writeFiles(folder, { [MATRIX]: text.slice(0, at) + put + text.slice(at + remove) });
      const { errors } = load(folder, {}, [MATRIX]);
      refused += Number(errors.length > 0);
      expect(errors).toEqual(errors.map(() => finding(/^(?!.*\[object)/)));
    }),
    { seed: SEED, numRuns: 100 },
  );
  expect(refused).toBeGreaterThan(50);
});

describe("test --init", () => {
  test("writes the demo's matrix, and never over a file", async () => {
    const folder = project({ ...demoFiles(), [MATRIX]: undefined });
    expect((await avp(["test", "--init"], folder)).stdout).toMatch(/matrix.yaml: 36 cells, 13 allowed/);
    const written = () => readFileSync(join(folder, "test/decisions/matrix.yaml"), "utf8");
    const first = written();
    expect(first).toContain(demoFiles()[MATRIX].replace(/^#.*\n/, ""));
    writeFiles(folder, { "policies/admin-full-access.cedar": undefined });
    expect(await avp(["test", "--init"], folder)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/exists already/),
    });
    expect(written()).toBe(first);
  });

  test("writes any id so that it is read back", async () => {
    const folder = project(awkwardFiles());
    expect((await avp(["test", "--init", "new/t.yaml", "--entities", "entities.json"], folder)).status).toBe(
      0,
    );
    expect(cells(load(folder, {}, ["new/t.yaml"]))).toEqual(
      AWKWARD_IDS.flatMap((id) => [
        [id, "edit", "d", "DENY"],
        [id, "read", "d", "ALLOW"],
      ]),
    );
  });

  test("gives an action a blank context where it needs one, and leaves out one that nothing fits", async () => {
    const folder = project({
      "schema/s.cedarschema": `namespace A { entity U; entity Unseen;
        action plain appliesTo { principal: U, resource: U };
        action idle appliesTo { principal: U, resource: Unseen };
        action guarded appliesTo { principal: U, resource: U,
          context: { mfa: Bool, n: Long, s: String, all: Set<Long>, at: { ip: ipaddr, by: U, t: datetime }, opt?: Long } }; }`,
      "policies/p.cedar":
        'permit (principal, action == A::Action::"guarded", resource) unless { context.mfa };',
      "entities.json": [{ uid: { type: "A::U", id: "u" } }],
    });
    expect((await avp(["test", "--init", "t.yaml"], folder)).stderr).toMatch(/"guarded" needs a context/);
    const results = await decide(load(folder, {}, ["t.yaml"]));
    expect(
      results.map(({ case: { action, expect }, failure }) => [action.id, expect, failure]).sort(),
    ).toEqual([
      ["guarded", "ALLOW", undefined],
      ["plain", "DENY", undefined],
    ]);
  });
});
