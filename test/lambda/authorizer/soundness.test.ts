import { runCallerCase } from "../../harness/caller-cases";
import { project } from "../../support/files";

test("where nothing warns, neither the authorizer nor the client allows what Cedar denies on the true data", async () => {
  const cases = [];
  for (let seed = 0; seed < 70; seed++) cases.push(await runCallerCase(seed, project()));
  expect(cases.flatMap(({ leaks }) => leaks)).toEqual([]);
  // Warning of everything, or denying everything, would pass too.
  const silent = cases.filter(({ isWarnedOf }) => !isWarnedOf);
  expect(silent.length).toBeGreaterThan(20);
  for (const key of ["allowed", "denied"])
    expect(silent.reduce((sum, each) => sum + each[key], 0)).toBeGreaterThan(50);
});
