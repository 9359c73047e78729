import { GetSchemaCommand, PutSchemaCommand } from "@aws-sdk/client-verifiedpermissions";
import { type Context, defineResource } from "../resource";
import { block, computed, required, type StateOf, setOf, string } from "../shape";
import { sameValue } from "../wire-values";
import { inStore, unlessGone } from "./in-store";

const shape = {
  ...inStore,
  definition: block({ value: required(string) }, { required: true }),
  namespaces: computed(setOf(string), { volatile: true }),
};

async function put(policyStoreId: string, cedarJson: string, { avp }: Context) {
  const { namespaces } = await avp.send(new PutSchemaCommand({ policyStoreId, definition: { cedarJson } }));
  return { id: policyStoreId, namespaces };
}

const textOf = (state: StateOf<typeof shape>) => state.definition[0]?.value ?? "{}";

export const schema = defineResource(shape, {
  validate({ definition }) {
    const text = definition[0]?.value;
    try {
      if (typeof text === "string") JSON.parse(text);
    } catch (cause) {
      throw new Error("definition.value must be a schema in Cedar's JSON form", { cause });
    }
  },

  create: (planned, context) => put(planned.policy_store_id, textOf(planned), context),

  async read(state, context) {
    const live = await unlessGone(state.id, context, () =>
      context.avp.send(new GetSchemaCommand({ policyStoreId: state.id })),
    );
    if (!live?.schema) return null;
    const reformatted = sameValue(JSON.parse(live.schema), JSON.parse(textOf(state)));
    return {
      namespaces: live.namespaces,
      definition: [{ value: reformatted ? textOf(state) : live.schema }],
    };
  },

  async update(planned, _prior, context) {
    await put(planned.id, textOf(planned), context);
    const { namespaces } = await context.avp.send(new GetSchemaCommand({ policyStoreId: planned.id }));
    return { namespaces };
  },

  // Unlike its siblings, the real resource fails to delete when the store is gone.
  delete: (state, context) => put(state.id, "{}", context),

  import: (id) => ({ policy_store_id: id }),
});
