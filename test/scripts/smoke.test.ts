import { DeletePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { avp } from "../support/avp";
import { DEMO_TABLE, demoFiles, project, ROOT } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

const sandbox = useSandbox();
const { model } = load(ROOT);
const smoke = (id, args = [], env = {}, cwd = ROOT) =>
  avp(["smoke", DEMO_TABLE, "--store", id, "--wait", "0", ...args], cwd, { ...sandbox().env, ...env });

test("smoke passes on a faithful store, gives policies by name, and only reads", async () => {
  const { policyStoreId } = await upload(sandbox(), model);
  sandbox().service.calls.length = 0;
  const { status, json } = await smoke(policyStoreId, ["--format", "json"]);
  expect(status).toBe(0);
  expect(json).toEqual((await avp(["test", DEMO_TABLE, "--format", "json"])).json);
  expect(
    sandbox().service.calls.filter(({ operation }) => !/^(IsAuthorized|List|Get|BatchGet)/.test(operation)),
  ).toEqual([]);
});

test("smoke fails with status 1, naming the cells, when a policy is removed from the store", async () => {
  const { policyStoreId, ids, client } = await upload(sandbox(), model);
  await client.send(new DeletePolicyCommand({ policyStoreId, policyId: ids["no-delete-confidential"] }));
  const { status, stdout } = await smoke(policyStoreId);
  expect(status).toBe(1);
  expect(stdout.match(/^FAIL .*/gm)).toEqual(
    ["alice", "bob", "carol", "contractor"].map((user) => `FAIL ${user} Delete Q4-Report-2024`),
  );
  expect(stdout).toContain("expected DENY by no-delete-confidential, got ALLOW by admin-full-access");
  expect(stdout).toMatch(/\n32 passed, 4 failed\n$/);
});

test("smoke stays under the rate limits, and backs off when throttled all the same", async () => {
  const { policyStoreId } = await upload(sandbox(), model);
  const [header, ...rows] = demoFiles()[DEMO_TABLE].trim().split("\n");
  const folder = project({
    ...demoFiles(),
    [DEMO_TABLE]: [header, ...Array(7).fill(rows).flat()].join("\n"),
  });
  const { service } = sandbox();
  const throttled = () =>
    service.calls.splice(0).filter(({ outcome }) => outcome === "ThrottlingException").length;
  throttled();
  service.limitRates();
  expect((await smoke(policyStoreId, [], {}, folder)).stdout).toContain("252 passed, 0 failed");
  expect(throttled()).toBe(0);

  service.throttle(12, "IsAuthorized");
  expect((await smoke(policyStoreId)).status).toBe(0);
  expect(throttled()).toBe(12);
});

test("smoke waits for a fresh deploy to settle", async () => {
  const { service } = sandbox();
  service.lag(60_000);
  const { policyStoreId } = await upload(sandbox(), model);
  service.calls.length = 0;
  const settle = setInterval(() => service.calls.length > 0 && service.recover(), 50);
  const { status, stderr } = await smoke(policyStoreId, ["--wait", "60"]);
  clearInterval(settle);
  expect(stderr).toMatch(/Waiting up to \d+ s more/);
  expect(status).toBe(0);
});

describe("smoke gives status 2 and the likely cause when it meets", () => {
  test.each([
    ["a wrong store id", "nope", {}, /check the store id, the region \(us-east-1\)/],
    ["no store id at all", "", {}, /is not a store id/],
    ["no region", "x", { AWS_REGION: undefined, AWS_DEFAULT_REGION: undefined }, /set AWS_REGION/],
    [
      "no credentials",
      "x",
      { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined },
      /credentials are missing/,
    ],
  ])("%s", async (_, id, env, cause) => {
    expect(await smoke(id, [], env)).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(cause) });
  });

  test.each([
    ["AccessDeniedException", /allow verifiedpermissions:IsAuthorized/],
    ["InternalServerException", /the service is failing/],
  ])("%s", async (exception, cause) => {
    const { policyStoreId } = await upload(sandbox(), model);
    sandbox().service.fail("IsAuthorized", exception);
    const { status, json } = await smoke(policyStoreId, ["--format", "json"]);
    expect([status, json.hint]).toEqual([2, expect.stringMatching(cause)]);
  });

  test("no stack to find the store in", async () => {
    const { status, stderr } = await avp(["smoke"], project(demoFiles()));
    expect([status, stderr]).toEqual([2, expect.stringMatching(/run cdktf deploy first, or pass --store/)]);
  });
});
