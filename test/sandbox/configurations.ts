import { SCHEMA } from "./fixtures";

export const STORE_ID = "${aws_verifiedpermissions_policy_store.main.id}";

export const staticPolicy = (statement: string, more = {}) => ({
  policy_store_id: STORE_ID,
  definition: [{ static: [{ statement }] }],
  depends_on: ["aws_verifiedpermissions_schema.main"],
  ...more,
});

/** A STRICT store with its schema, and these other resources. */
export const storeWith = (resource = {}, more = {}) => ({
  provider: { aws: [{ region: "us-east-1" }] },
  resource: {
    aws_verifiedpermissions_policy_store: { main: { validation_settings: [{ mode: "STRICT" }] } },
    aws_verifiedpermissions_schema: { main: { policy_store_id: STORE_ID, definition: [{ value: SCHEMA }] } },
    ...resource,
  },
  output: { id: { value: STORE_ID } },
  ...more,
});
