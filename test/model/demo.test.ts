import { DEMO_ENTITIES, DEMO_TABLE, demoFiles } from "../support/files";
import { decide, finding, load, loadDemo } from "../support/model";

const cell = ({ case: { principal, action, resource } }) => `${principal.id} ${action.id} ${resource.id}`;
const allowed = (results) =>
  results
    .filter(({ answer }) => answer.decision === "ALLOW")
    .map(cell)
    .sort();
const withEntities = (change) => ({ [DEMO_ENTITIES]: change(JSON.parse(demoFiles()[DEMO_ENTITIES])) });

test("FinancialApp allows 13 of its 36 cells", async () => {
  const results = await decide(loadDemo({}, {}, [DEMO_TABLE]));
  expect(new Set(results.map(cell)).size).toBe(36);
  expect(allowed(results)).toEqual([
    "alice Read Q4-Report-2024",
    "bob Delete HR-Payroll-2024",
    "bob Delete Sales-Dashboard",
    "bob Edit HR-Payroll-2024",
    "bob Edit Q4-Report-2024",
    "bob Edit Sales-Dashboard",
    "bob Read HR-Payroll-2024",
    "bob Read Q4-Report-2024",
    "bob Read Sales-Dashboard",
    "carol Read HR-Payroll-2024",
    "carol Read Q4-Report-2024",
    "carol Read Sales-Dashboard",
    "contractor Read Sales-Dashboard",
  ]);
  expect(results.filter((result) => result.case.by === undefined)).toEqual([]);
});

test("every table of the demo passes, with no warning", async () => {
  const loaded = loadDemo({}, {}, ["test/decisions"]);
  expect(loaded.warnings).toEqual([]);
  expect((await decide(loaded)).filter(({ failure }) => failure)).toEqual([]);
});

test("with no policies, every cell is denied", async () => {
  const files = Object.entries(demoFiles()).filter(([path]) => !path.startsWith("policies"));
  const results = await decide(load(Object.fromEntries(files), { allowEmpty: true }, [DEMO_TABLE]));
  expect(results.map(({ answer }) => answer)).toEqual(
    Array(36).fill({ decision: "DENY", by: [], errors: [] }),
  );
});

test("without parents, only the link still permits", async () => {
  const orphans = withEntities((entities) => entities.map(({ uid, attrs }) => ({ uid, attrs })));
  expect(allowed(await decide(loadDemo(orphans, {}, [DEMO_TABLE])))).toEqual([
    "contractor Read Sales-Dashboard",
  ]);
});

describe("when the confidential report is missing from the entities", () => {
  const missing = withEntities((entities) => entities.filter(({ uid }) => uid.id !== "Q4-Report-2024"));

  test("its bare id is an error", () => {
    expect(loadDemo(missing, {}, [DEMO_TABLE]).errors).toContainEqual(
      finding(/no entity has the id "Q4-Report-2024"/),
    );
  });

  test.each(["ALLOW", "DENY"])(
    "a case that expects %s fails, since Cedar skips the forbid",
    async (expected) => {
      const table = `principal,action,resource,expect\nbob,Delete,"Document::""Q4-Report-2024""",${expected}`;
      const loaded = loadDemo({ ...missing, "test/decisions/t.csv": table }, {}, ["test/decisions/t.csv"]);
      const [result] = await decide(loaded);
      expect(result.answer).toMatchObject({
        decision: "ALLOW",
        errors: [expect.stringMatching(/^no-delete-confidential: /)],
      });
      expect(result.failure).toMatch(/evaluation errors/);
      expect(loaded.warnings).toEqual([finding(/not among the entities/)]);
    },
  );
});
