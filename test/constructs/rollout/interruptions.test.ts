import { DeletePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { ours } from "../../harness/store-designs";
import { StoreTrial } from "../../harness/store-trial";
import { avp } from "../../support/avp";
import { ROOT } from "../../support/files";
import { useSandbox } from "../../support/live";
import { describeWithTerraform } from "../../support/terraform";

/** Going from one to the other takes four writes: a forbid and a permit are added, and the old two removed. */
const WRITES = [1, 2, 3, 4];
const version = (edition: number) => [
  { name: "stop", effect: "forbid", user: "u0", document: "d0", isLinked: false, edition },
  { name: "let", effect: "permit", user: "u0", isLinked: false, edition },
];

describeWithTerraform("an apply that is interrupted", () => {
  const sandbox = useSandbox();
  let trial: StoreTrial;
  let edition = 0;

  test("in a first deploy opens nothing, and the next apply converges", async () => {
    trial = new StoreTrial(sandbox(), ours);
    // The store and its schema come first, so this is the forbid.
    sandbox().service.failWrite(3);
    expect(await trial.apply(version(0))).toMatchObject({ status: 1, writes: 2, opened: [] });
    expect(await trial.apply(version(0))).toMatchObject({ status: 0, opened: [], hasConverged: true });
  });

  test.each(WRITES)(
    "by a failure at write %i opens and cuts nothing, and the next apply converges",
    async (nth) => {
      const next = version(++edition);
      sandbox().service.failWrite(nth);
      expect(await trial.apply(next)).toMatchObject({ status: 1, writes: nth - 1, opened: [], cut: [] });
      expect(await trial.apply(next)).toMatchObject({ status: 0, opened: [], cut: [], hasConverged: true });
      expect(sandbox().service.stores[0].policies.size).toBe(2);
    },
  );

  test.each(WRITES)(
    "by a kill at write %i opens and cuts nothing, converges next time, and drift finds what was never recorded",
    async (nth) => {
      const { service } = sandbox();
      const [next, kill] = [version(++edition), new AbortController()];
      let [seen, unrecorded] = [0, undefined];
      const stopWatching = service.onWrite(({ reply }) => {
        if (++seen !== nth) return;
        unrecorded = reply.policyId;
        kill.abort();
      });
      expect(await trial.apply(next, { signal: kill.signal })).toMatchObject({
        status: 137,
        opened: [],
        cut: [],
      });
      stopWatching();
      expect(await trial.apply(next)).toMatchObject({ status: 0, opened: [], cut: [], hasConverged: true });

      const [store] = service.stores;
      const args = ["drift", "--stack", `${trial.outdir}/stacks/trial`, "--format", "json"];
      const { missing, changed, unmanaged } = (await avp(args, ROOT, sandbox().env)).json;
      expect([missing, changed, unmanaged.length]).toEqual([[], [], store.policies.size - 2]);
      if (nth <= 2)
        expect(unmanaged).toContainEqual(
          expect.objectContaining({ id: unrecorded, note: expect.stringMatching(/a copy of/) }),
        );
      for (const { id } of unmanaged) {
        await sandbox()
          .client()
          .send(new DeletePolicyCommand({ policyStoreId: store.id, policyId: id }));
      }
    },
  );
});
