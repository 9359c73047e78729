import { readFileSync } from "node:fs";
import { join } from "node:path";
import { dependable } from "cdktf";
import { describeStop, findStops } from "../../../analysis/deploy/deploy-stops";
import { stopLocals } from "../../../constructs/rollout/stop-rules";
import { ApiTrial, overrideIn } from "../../harness/api-trial";
import { FIRST_VERSION, statementOf } from "../../harness/api-versions";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { embeddedOnly, PLUGIN_DIR } from "../../support/provider";
import { describeWithTerraform, Terraform } from "../../support/terraform";

const EVERYONE = { effect: "permit" };
const ONLY_U0 = { effect: "permit", user: "u0" };
const forbid = (test, actions = undefined) => ({ effect: "forbid", test, actions });
const version = (rules, more = {}) => ({ ...FIRST_VERSION, rules, ...more });
const WITH_B = { routes: { a: "read", b: "edit" } };

function useTrial() {
  const sandbox = useSandbox();
  let trial: ApiTrial;
  beforeAll(() => {
    trial = new ApiTrial(sandbox());
  });
  return {
    sandbox,
    trial: () => trial,
    /** Gives the outcome of a deploy that goes through, opens nothing, and was predicted to. */
    async deploys(next, options = {}) {
      const outcome = await trial.apply(next, options);
      expect([outcome.status && outcome.stderr, outcome.opened, await outcome.predictedStops()]).toEqual([
        0,
        [],
        [],
      ]);
      return outcome;
    },
    /** Gives the message of a stop that wrote nothing, and that `avp diff` predicts word for word. */
    async stops(next, message, options = {}) {
      const { stop, writes, predictedStops } = await trial.apply(next, options);
      expect([stop, writes]).toEqual([expect.stringMatching(message), 0]);
      const predicted = await predictedStops();
      expect([predicted.length > 0, predicted.filter((reason) => !stop.includes(reason))]).toEqual([
        true,
        [],
      ]);
      return stop;
    },
  };
}

/** Has one run of Terraform apply the plan's rules to each `[old, now]` pair of indexes into `facts`. */
async function stopsByPlan(terraform, facts, pairs) {
  const locals = pairs.flatMap(([old, now], index) =>
    Object.entries({
      now: `local.facts[${now}]`,
      live: `[local.facts[${old}]]`,
      has_new_function: "false",
      ...stopLocals((name) => `local.pair${index}_${name}`),
    }).map(([name, expression]) => [`pair${index}_${name}`, `\${${expression}}`]),
  );
  terraform.write({
    locals: {
      ...Object.fromEntries(locals),
      texts: facts,
      facts: "${[for text in local.texts : jsondecode(text)]}",
    },
    output: {
      stops: { value: pairs.map((_, index) => `\${[for stop in local.pair${index}_stops : stop.text]}`) },
    },
  });
  await terraform.apply();
  return (await terraform.outputs()).stops.map((texts) => texts.sort());
}

describeWithTerraform("everyday changes to a protected API", () => {
  const { deploys, trial, sandbox } = useTrial();
  const readers = { effect: "permit", actions: ["read"] };
  const editors = { ...ONLY_U0, actions: ["edit"] };
  const BASE = version([readers, editors, forbid("blocked")], WITH_B);
  const changed = (more, rules = [readers, editors]) => ({
    ...BASE,
    rules: [...rules, forbid("blocked")],
    ...more,
  });
  const withC = (action) => ({ routes: { ...WITH_B.routes, c: action } });
  const exporters = { ...readers, actions: ["read", "export"] };
  const viewers = { ...readers, actions: ["view"] };
  const holders = { effect: "permit", wants: "hold" };
  const NEW_ACTION = { actions: ["read", "edit", "export"], ...withC("export") };
  const RENAMED_ACTION = { actions: ["view", "edit"], routes: { a: "view", b: "edit" } };
  const [HOLD, MOBILE] = [{ attributes: ["hold"] }, { audiences: ["trial", "mobile"] }];
  const [PARTNER_FIRST, MIGRATED] = [{ sources: ["partner", "staff"] }, { sources: ["migrated"] }];
  const USING_HOLD = changed(HOLD, [{ ...readers, test: "hold" }, editors]);

  const CHANGES = Object.entries({
    "a new action and route, listed in an existing permit": changed(NEW_ACTION, [exporters, editors]),
    "a new attribute, used in an existing permit": USING_HOLD,
    "a rename and a reformat, with a new route": changed(withC("read"), [
      { ...readers, edition: 1 },
      editors,
    ]),
    "a renamed action": changed(RENAMED_ACTION, [viewers, editors]),
    "a removed permit, with a new type": changed({ otherTypes: ["Invoice"] }, [readers]),
    "an edited permit, with a new audience": changed(MOBILE, [{ ...readers, user: "u0" }, editors]),
    "a new attribute and its permit": changed(HOLD, [readers, editors, holders]),
    "a source of tokens before the first, with other groups": changed(PARTNER_FIRST),
    "another issuer and groups claim": changed(MIGRATED),
  });

  embeddedOnly(
    "pass the plan's rules and those of avp diff, as do their reverts, and the two agree on other pairs",
    async () => {
      const facts = [BASE, ...CHANGES.map(([, next]) => next)].map((each) => {
        const { locals } = JSON.parse(readFileSync(join(trial().synthesize(each), "cdk.tf.json"), "utf8"));
        return Object.entries(locals).find(([name]) => /last_deploys.*_json$/.test(name))[1];
      });
      const pairs = facts
        .flatMap((_, old) => facts.map((_, now) => [old, now]))
        .filter(([old, now]) => old % 3 === 0 || now === 0);
      const byPlan = await stopsByPlan(new Terraform(sandbox(), project()), facts, pairs);
      // Synth spells a hash that looks like one of CDKTF's number tokens with `${"e"}`.
      const parsed = facts.map((text) => JSON.parse(text.replaceAll('${"e"}', "e")));
      const byDiff = pairs.map(([old, now]) =>
        findStops(parsed[old], parsed[now], false).map(describeStop).sort(),
      );
      expect(byPlan).toEqual(byDiff);
      const stopped = pairs.filter((_, index) => byPlan[index].length > 0);
      expect(
        stopped.filter((pair) => pair.includes(0)).map(([old, now]) => CHANGES[old + now - 1][0]),
      ).toEqual([]);
      expect(stopped.length).toBeGreaterThan(0);
    },
  );

  test("open nothing at any write when they are deployed, several at once, nor when they are reverted", async () => {
    await deploys(BASE);
    for (const next of [
      changed({ ...NEW_ACTION, ...HOLD }, [exporters, editors, holders]),
      changed({ ...withC("read"), otherTypes: ["Invoice"], ...MIGRATED }, [{ ...readers, edition: 1 }]),
      changed({ ...RENAMED_ACTION, ...MOBILE }, [{ ...viewers, user: "u0" }, editors]),
      { ...USING_HOLD, ...PARTNER_FIRST },
    ]) {
      const { stdout } = await deploys(next);
      const ofCheck = stdout.split(/\n(?= {2}# )/).filter((part) => /^ {2}# \S+last_deploys/.test(part));
      expect(ofCheck.map((part) => part.split("\n\n")[0]).join("").length).toBeLessThan(5000);
      await deploys(BASE);
    }
  });
});

describeWithTerraform("a change that needs two deploys", () => {
  const { deploys, stops, trial, sandbox } = useTrial();
  const NOTHING = version([]);
  const NARROWED_WITH_B = version([ONLY_U0], WITH_B);

  test("a narrowed permit with a new route stops, and the message names both", async () => {
    await deploys(version([EVERYONE]));
    await stops(
      NARROWED_WITH_B,
      /The permit "\w+" goes, but would be live for a while on ANY \/b\/\{id\}.* 1\. First deploy the change, but leave those routes as they were/,
    );
  });

  test.each([
    ["at a step that waits for ready", undefined],
    ["at the old permit's deletion", "DeletePolicy"],
  ])(
    "a permit that is left by a deploy that failed %s stops a later route, until the two deploys that the message gives",
    async (_, operation) => {
      // The first case starts from what the test above deployed.
      if (operation) await deploys(version([EVERYONE]));
      if (operation) sandbox().service.fail(operation, "AccessDeniedException");
      for (const rules of [[ONLY_U0], [ONLY_U0, forbid("blocked", ["read"])]])
        expect((await trial().apply(version(rules), { failsAfterReady: !operation })).status).toBe(1);
      sandbox().service.recover();
      await stops(NARROWED_WITH_B, /The permit "\w+" goes/);
      await deploys(version([ONLY_U0]));
      await deploys(NARROWED_WITH_B);
      expect(await trial().letIn()).toContain("staff u0 /b/plain");
    },
  );

  embeddedOnly(
    "a gateway route that an ANY entry already covers counts as new, and the message's command goes ahead",
    async () => {
      await deploys(version([EVERYONE], { ...WITH_B, unrouted: ["b"] }));
      const stop = await stops(NARROWED_WITH_B, /live for a while on GET \/b\/\{id\}/);
      const forced = await trial().apply(NARROWED_WITH_B, { flags: overrideIn(stop) });
      expect([forced.status, forced.opened]).toEqual([0, ["staff u1 /b/plain", "staff u1 /b/held"]]);
      expect((await trial().apply(NARROWED_WITH_B)).stdout).toContain("No changes.");
    },
  );

  embeddedOnly("a permit may not go along with the attribute that its forbid reads", async () => {
    const held = { attributes: ["hold"] };
    await deploys(version([EVERYONE, forbid("hold")], held));
    await stops(
      NOTHING,
      /has lost resource\.hold, which the forbid "\w+" reads.*keep that data in the schema and the authorizer, and the forbids/,
    );
    await deploys(version([forbid("hold")], held));
    await deploys(NOTHING);
  });

  embeddedOnly(
    "a permit that itself names an entity can go once otherPolicies keeps that entity loaded",
    async () => {
      const permit = { effect: "permit", test: "main" };
      await deploys(version([permit]));
      expect(await trial().letIn()).toEqual([]);
      await stops(
        NOTHING,
        /has lost the entity T::Org::"main".*put a copy of the old permit in otherPolicies/,
      );
      const otherPolicies = project({ "old.cedar": statementOf(permit) });
      await deploys(NOTHING, { customize: () => ({ otherPolicies }) });
      await deploys(NOTHING);
    },
  );

  embeddedOnly(
    "an action may not leave a forbidden group along with the forbid that takes over, nor be renamed in it",
    async () => {
      const grouped = { grouped: ["read"] };
      const [ofGroup, ofRead] = [forbid("blocked", ["group"]), forbid("blocked", ["read"])];
      await deploys(version([EVERYONE, ofGroup], grouped));
      const renamed = { actions: ["view", "edit"], grouped: ["view"], routes: { a: "view" } };
      await stops(
        version([EVERYONE, ofGroup], renamed),
        /drops T::Action::"read" from a group.*keep that action in the schema/,
      );
      await deploys(
        version([EVERYONE, ofGroup], {
          ...renamed,
          actions: ["read", "view", "edit"],
          grouped: ["read", "view"],
        }),
      );
      await deploys(
        version([EVERYONE, ofGroup], { actions: ["read", "view", "edit"], grouped: ["read", "view"] }),
      );
      await stops(
        version([EVERYONE, ofRead]),
        /keep that action in its old groups, add no permit, and remove no forbid/,
      );
      await deploys(version([EVERYONE, ofGroup, ofRead], grouped));
      await deploys(version([EVERYONE, ofRead]));
    },
  );
});

if (!PLUGIN_DIR)
  describeWithTerraform("an authorizer that is updated after the permits", () => {
    const { deploys, stops, trial } = useTrial();
    const waiting = {
      customize(store, table) {
        table.dependsOn = [dependable(store.ready)];
      },
    };

    test("because its table waits for them must get a new restriction's data before the permit", async () => {
      await deploys(version([]), waiting);
      await stops(
        version([EVERYONE, forbid("main")]),
        /would lack the entity T::Org::"main", which the forbid.*add no permit/,
        waiting,
      );
      await deploys(version([forbid("main")]), waiting);
      await deploys(version([EVERYONE, forbid("main")]), waiting);
      expect(await trial().letIn()).toEqual([]);
    });

    test("because it is replaced stops a permit that comes with a new restriction", async () => {
      await deploys(version([forbid("main")]));
      await stops(version([EVERYONE, forbid("side")]), /would lack the entity T::Org::"side"/, {
        customize: () => ({ functionName: "other" }),
      });
    });
  });
