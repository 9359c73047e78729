import { ours, plain } from "../../harness/store-designs";
import { StoreTrial, shuffleWrites } from "../../harness/store-trial";
import { randomVersions } from "../../harness/store-versions";
import { useSandbox } from "../../support/live";
import { describeWithTerraform } from "../../support/terraform";

const SAFE = { status: 0, opened: [], cut: [], hasConverged: true };
const rule = (name, effect, user, more = {}) => ({
  name,
  effect,
  user,
  isLinked: false,
  edition: 0,
  ...more,
});

/** u0 is always denied and u1 always allowed, each by one policy that the change replaces. */
const BEFORE = [
  rule("let-u0", "permit", "u0"),
  rule("stop-u0", "forbid", "u0"),
  rule("let-u1", "permit", "u1"),
];
const AFTER = BEFORE.map((each) => (each.name === "let-u0" ? each : { ...each, edition: 1 }));

describeWithTerraform("the control: plain resources", () => {
  const sandbox = useSandbox();

  test("open and cut access halfway through an apply", async () => {
    const trial = new StoreTrial(sandbox(), plain);
    await trial.apply(BEFORE);
    expect(await trial.apply(AFTER)).toMatchObject({
      status: 0,
      hasConverged: true,
      opened: ["u0 reads d0", "u0 reads d1"],
      cut: ["u1 reads d0", "u1 reads d1"],
    });
  });
});

describeWithTerraform("a PolicyStore", () => {
  const sandbox = useSandbox();

  test("neither opens nor cuts access in a first deploy, the control's change, random changes or a destroy", async () => {
    shuffleWrites(sandbox());
    const [trial, versions] = [new StoreTrial(sandbox(), ours), randomVersions(7)];
    const linked = AFTER.map((each) => ({ ...each, isLinked: true }));
    for (const version of [
      BEFORE,
      AFTER,
      linked,
      BEFORE,
      ...Array.from({ length: 6 }, () => versions.next().value),
    ]) {
      const outcome = await trial.apply(version);
      expect(outcome).toMatchObject(SAFE);
      expect(outcome.writes).toBeGreaterThan(0);
    }
    expect(await trial.apply(undefined)).toMatchObject(SAFE);
    expect(sandbox().service.stores).toEqual([]);
  });
});
