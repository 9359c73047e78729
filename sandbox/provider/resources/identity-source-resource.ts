import {
  type Configuration,
  CreateIdentitySourceCommand,
  DeleteIdentitySourceCommand,
  GetIdentitySourceCommand,
  type GetIdentitySourceOutput,
} from "@aws-sdk/client-verifiedpermissions";
import { isMap } from "../../../model/data";
import { defineResource } from "../resource";
import { block, listOf, optional, optionalComputed, required, string } from "../shape";
import { itemsOf, type Values } from "../wire-values";
import { inStore, unlessGone } from "./in-store";

const names = optional(listOf(string));

const configuration = {
  cognito_user_pool_configuration: block({
    user_pool_arn: required(string),
    client_ids: optionalComputed(listOf(string)),
    group_configuration: block({ group_entity_type: required(string) }),
  }),
  open_id_connect_configuration: block({
    issuer: required(string),
    entity_id_prefix: optional(string),
    group_configuration: block({ group_claim: required(string), group_entity_type: required(string) }),
    token_selection: block(
      {
        access_token_only: block({ audiences: names, principal_id_claim: optional(string) }),
        identity_token_only: block({ client_ids: names, principal_id_claim: optional(string) }),
      },
      { required: true },
    ),
  }),
};

/** A block as the API spells it: the same names in camel case, and no list around a nested block. */
function toMembers(values: Values): Values {
  const entries = Object.entries(values).flatMap(([name, value]) => {
    const member = name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    if (!Array.isArray(value) || typeof value[0] === "string") return [[member, value ?? undefined]];
    return itemsOf(value).map((item) => [member, toMembers(item)]);
  });
  return Object.fromEntries(entries);
}

function toBlock(members: object): Values {
  const entries = Object.entries(members).map(([member, value]) => [
    member.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
    isMap(value) ? [toBlock(value)] : value,
  ]);
  return Object.fromEntries(entries);
}

function stateOf({ principalEntityType, configuration }: GetIdentitySourceOutput): Values {
  return toBlock({ principalEntityType, configuration });
}

const idsOf = (state: { id: string; policy_store_id: string }) => ({
  policyStoreId: state.policy_store_id,
  identitySourceId: state.id,
});

export const identitySource = defineResource(
  {
    ...inStore,
    principal_entity_type: optionalComputed(string),
    configuration: block(configuration, { required: true }),
  },
  {
    async create(planned, { avp }) {
      const { policyStoreId, identitySourceId } = await avp.send(
        new CreateIdentitySourceCommand({
          policyStoreId: planned.policy_store_id,
          principalEntityType: planned.principal_entity_type ?? undefined,
          configuration: toMembers(planned.configuration[0] ?? {}) as unknown as Configuration,
        }),
      );
      const live = await avp.send(new GetIdentitySourceCommand({ policyStoreId, identitySourceId }));
      return { id: identitySourceId, ...stateOf(live) };
    },

    async read(state, context) {
      const get = () => context.avp.send(new GetIdentitySourceCommand(idsOf(state)));
      const live = await unlessGone(state.policy_store_id, context, get);
      return live && stateOf(live);
    },

    // The real provider fails in the same way, before it makes any request.
    async update() {
      throw new Error("missing required field, UpdateIdentitySourceInput.UpdateConfiguration");
    },

    delete: (state, context) =>
      unlessGone(state.policy_store_id, context, () =>
        context.avp.send(new DeleteIdentitySourceCommand(idsOf(state))),
      ),
  },
);
