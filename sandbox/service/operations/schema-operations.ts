import { cedar, type SchemaJson } from "../../../model/cedar";
import { isMap } from "../../../model/data";
import { resolveSchema } from "../../../model/schema/resolve-schema";
import type { Schema } from "../../../model/schema/schema";
import { type Quotas, schemaViolations } from "../../../model/service-rules";
import { jsonText, text, union } from "../input";
import { inStore, stamp } from "../members";
import { operation, READ, WRITE } from "../operation";
import { invalid, refuseAny } from "../service-errors";
import type { Store } from "../store";

const PATH = "/schema";

function acceptSchema(cedarJson: string, quotas: Quotas): Schema | undefined {
  const given = jsonText(cedarJson, PATH);
  if (!isMap(given)) throw invalid(PATH, "A schema must be a JSON object");
  if (Object.keys(given).length === 0) return undefined;
  const json = given as SchemaJson<string>;
  const answer = cedar((engine) => engine.checkParseSchema(json));
  if (answer.type === "failure") refuseAny(PATH, answer.errors);
  refuseAny(PATH, schemaViolations(json, quotas));
  return resolveSchema(json);
}

const summarize = ({ id, schema, settings }: Store) => ({
  policyStoreId: id,
  namespaces: Object.keys(schema?.resolved?.json ?? {}),
  ...(schema ?? settings).dates,
});

export const schemaOperations = {
  // Stored policies are not checked against the new schema.
  PutSchema: operation(WRITE, { ...inStore, definition: union({ cedarJson: text(1) }) }, (input, session) => {
    const store = session.store(input.policyStoreId);
    const { cedarJson = "" } = input.definition;
    const resolved = acceptSchema(cedarJson, session.quotas);
    const schema = { text: cedarJson, resolved, dates: stamp(store.schema?.dates) };
    session.change(store, (replica) => Object.assign(replica, { schema }));
    return summarize(store);
  }),

  GetSchema: operation(READ, inStore, ({ policyStoreId }, session) => {
    const store = session.store(policyStoreId);
    return { ...summarize(store), schema: store.schema?.text ?? "{}" };
  }),
};
