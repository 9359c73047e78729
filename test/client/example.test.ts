import { connect } from "../../examples/client";
import { ROOT } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

const sandbox = useSandbox();
const document = (id, department) => ({ type: "Document", id, attrs: { department, classification: "x" } });

test("the manual's example works on the demo, with the SDK's usual settings", async () => {
  const { policyStoreId, ids } = await upload(sandbox(), load(ROOT).model);
  jest.replaceProperty(process, "env", { ...process.env, ...sandbox().env });
  const { status, readable, lend } = connect(policyStoreId);
  const [report, payroll] = [document("Q4", "Finance"), document("Payroll", "HR")];

  expect(await readable([payroll, report])).toEqual([report]);
  const statuses = [await status(payroll)];
  await lend(ids["share-document"], payroll, async () => void statuses.push(await status(payroll)));
  statuses.push(await status(payroll));
  sandbox().service.fail("*");
  expect([...statuses, await status(report)]).toEqual([403, 200, 403, 503]);
});
