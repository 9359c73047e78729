import { GetSchemaCommand } from "@aws-sdk/client-verifiedpermissions";
import { FORBID_ALL, newStore, PERMIT_ALL, refusal, useSandbox } from "./fixtures";

const the = useSandbox();

afterEach(() => jest.restoreAllMocks());

/** Stops the clock, and returns a function that moves it on. */
function stopClock() {
  let now = Date.now();
  jest.spyOn(Date, "now").mockImplementation(() => now);
  return (milliseconds: number) => {
    now += milliseconds;
  };
}

test("with lag, reads and decisions see a write only later", async () => {
  const { id, add, ask } = await newStore(the.avp);
  const pass = stopClock();
  the.sandbox.service.lag(5000);
  const { policyId } = await add(PERMIT_ALL);
  pass(4999);
  expect((await ask()).decision).toBe("DENY");
  await expect(the.avp.getPolicy({ ...id, policyId })).rejects.toThrow("Resource not found");
  expect(the.sandbox.service.store(id.policyStoreId).policies.has(policyId)).toBe(true);
  pass(1);
  expect((await ask()).decision).toBe("ALLOW");
});

test("rate limits admit 10 reads a second for each store", async () => {
  const [busy, quiet] = [await newStore(the.avp), await newStore(the.avp)];
  const pass = stopClock();
  the.sandbox.service.limitRates();
  for (let n = 0; n < 10; n++) await the.avp.getSchema(busy.id);
  await expect(the.avp.getSchema(busy.id)).rejects.toMatchObject(refusal("ThrottlingException", 429));
  await the.avp.getSchema(quiet.id);
  pass(1000);
  await the.avp.getSchema(busy.id);
});

test("the SDK retries throttled calls, and each is recorded", async () => {
  const { id } = await newStore(the.avp);
  const { service } = the.sandbox;
  service.calls.length = 0;
  service.throttle(2);
  await the.sandbox.client().send(new GetSchemaCommand(id));
  expect(service.calls).toMatchObject(
    ["ThrottlingException", "ThrottlingException", "OK"].map((outcome) => ({
      operation: "GetSchema",
      input: id,
      outcome,
    })),
  );
});

test("an injected failure or hang affects only its operation, until recovery", async () => {
  const { id, ask } = await newStore(the.avp);
  const { service } = the.sandbox;
  service.fail("IsAuthorized");
  service.hang("GetSchema");
  await expect(ask()).rejects.toMatchObject(refusal("InternalServerException", 500));
  await expect(the.avp.getSchema(id, { abortSignal: AbortSignal.timeout(100) })).rejects.toMatchObject({
    name: "AbortError",
  });
  await the.avp.listPolicies(id);
  service.recover();
  await Promise.all([ask(), the.avp.getSchema(id)]);
});

test("an observer sees the store after each write, but not after a failed one", async () => {
  const { id, add } = await newStore(the.avp);
  const decisions = [];
  const stop = the.sandbox.service.onWrite(({ store }) => decisions.push(store.decide({}).decision));
  the.sandbox.service.failWrite(2);
  await add(PERMIT_ALL);
  await expect(add(FORBID_ALL)).rejects.toMatchObject(refusal("AccessDeniedException", 403));
  const { policyId } = await add(FORBID_ALL);
  await the.avp.deletePolicy({ ...id, policyId });
  stop();
  await add(FORBID_ALL);
  expect(decisions).toEqual(["ALLOW", "DENY", "ALLOW"]);
});

test("a blocked write is never carried out", async () => {
  const { add, ask } = await newStore(the.avp);
  const blocked = the.sandbox.service.blockWrite(2);
  await add(PERMIT_ALL);
  const second = add(FORBID_ALL);
  expect(await blocked).toMatchObject({ input: { definition: { static: { statement: FORBID_ALL } } } });
  the.sandbox.service.recover();
  await expect(second).rejects.toThrow("told to fail");
  expect((await ask()).decision).toBe("ALLOW");
});
