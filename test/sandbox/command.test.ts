import { avp } from "../support/avp";

/** Makes a store and 30 policies at once, and prints the writes' statuses and what a read says until the store shows. */
const SCRIPT = `
const call = (operation, input) => fetch(process.env.AWS_ENDPOINT_URL, {
  method: "POST", headers: { "x-amz-target": "VerifiedPermissions." + operation }, body: JSON.stringify(input),
});
(async () => {
  const { policyStoreId } = await (await call("CreatePolicyStore", { validationSettings: { mode: "OFF" } })).json();
  const read = async () => (await call("GetPolicyStore", { policyStoreId })).status;
  const reads = [await read()];
  const definition = { static: { statement: "permit (principal, action, resource);" } };
  const writes = await Promise.all(Array.from({ length: 30 }, () => call("CreatePolicy", { policyStoreId, definition })));
  while (reads.at(-1) === 404) reads.push(await new Promise((done) => setTimeout(() => done(read()), 200)));
  console.log(JSON.stringify({ writes: [...new Set(writes.map(({ status }) => status))].sort(), reads: [...new Set(reads)] }));
})()`;

test.each([
  ["accepts a burst of writes and shows them at once", [], { writes: [200], reads: [200] }],
  ["--rate-limits throttles a burst of writes", ["--rate-limits"], { writes: [200, 429], reads: [200] }],
  ["--lag hides a write from reads for a while", ["--lag"], { writes: [200], reads: [404, 200] }],
])("avp sandbox %s", async (_, flags, expected) => {
  expect((await avp(["sandbox", ...flags, "--", process.execPath, "-e", SCRIPT])).json).toEqual(expected);
});

test("avp sandbox refuses a lag that is no number of seconds", async () => {
  const { status, stderr } = await avp(["sandbox", "--lag", "soon", "--", "true"]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/--lag .*'soon'.*from 0 to 600/)]);
});
