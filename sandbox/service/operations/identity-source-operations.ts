import { SERVICE_LIMITS } from "../../../model/service-rules";
import { list, optional, type Read, structure, text, union } from "../input";
import { clientToken, id, newId, stamp } from "../members";
import { creating, READ, type Session, storeOperation, WRITE } from "../operation";
import { invalid, notFound, refuseOverQuota } from "../service-errors";
import type { Store } from "../store";
import type { IdentitySource } from "../token-identity";

const TYPE = "IDENTITY_SOURCE";
const ids = { identitySourceId: id };
const entityType = text(1, 200);
const names = (most: number) => optional(list(text(1, SERVICE_LIMITS.audienceLength), 0, most));
const principalIdClaim = optional(text(1));

const content = {
  principalEntityType: optional(entityType),
  configuration: union({
    cognitoUserPoolConfiguration: structure({
      userPoolArn: text(1, 255),
      clientIds: names(SERVICE_LIMITS.clientIds),
      groupConfiguration: optional(structure({ groupEntityType: entityType })),
    }),
    openIdConnectConfiguration: structure({
      issuer: text(1, SERVICE_LIMITS.issuerLength, /^https:\/\/[^?#]+$/),
      entityIdPrefix: optional(text(1, 100)),
      groupConfiguration: optional(structure({ groupClaim: text(1), groupEntityType: entityType })),
      tokenSelection: union({
        accessTokenOnly: structure({ audiences: names(SERVICE_LIMITS.audiences), principalIdClaim }),
        identityTokenOnly: structure({ clientIds: names(SERVICE_LIMITS.audiences), principalIdClaim }),
      }),
    }),
  }),
};

function toSource(
  { configuration, principalEntityType }: Read<typeof content>,
  session: Session,
): IdentitySource {
  const { cognitoUserPoolConfiguration: cognito, openIdConnectConfiguration: oidc } = configuration;
  const common = { id: newId(), dates: stamp(), configuration, isCognito: cognito !== undefined };
  if (cognito) {
    const [pool] = session.outside.inventory.find("aws_cognito_user_pool", { arn: cognito.userPoolArn });
    if (!pool) throw invalid("/configuration", `There is no user pool ${cognito.userPoolArn}`);
    const type = cognito.groupConfiguration?.groupEntityType ?? "AWS::CognitoGroup";
    return {
      ...common,
      principalType: principalEntityType ?? "AWS::Cognito",
      issuer: `https://${pool.endpoint}`,
      kinds: ["identityToken", "accessToken"],
      audiences: cognito.clientIds ?? [],
      prefix: pool.id,
      idClaim: "sub",
      groups: { type, claim: "cognito:groups" },
    };
  }
  if (!oidc || !principalEntityType) throw invalid("/principalEntityType", "Member must not be null");
  const { accessTokenOnly: access, identityTokenOnly: identity } = oidc.tokenSelection;
  const groups = oidc.groupConfiguration;
  return {
    ...common,
    principalType: principalEntityType,
    issuer: oidc.issuer,
    kinds: [access ? "accessToken" : "identityToken"],
    audiences: access?.audiences ?? identity?.clientIds ?? [],
    prefix: oidc.entityIdPrefix ?? oidc.issuer.replace("https://", ""),
    idClaim: (access ?? identity)?.principalIdClaim ?? "sub",
    groups: groups && { type: groups.groupEntityType, claim: groups.groupClaim },
  };
}

function find({ identitySourceId }: Read<typeof ids>, { identitySource }: Store): IdentitySource {
  if (identitySource?.id !== identitySourceId) throw notFound(TYPE, identitySourceId);
  return identitySource;
}

const describe = (store: Store, source: IdentitySource) => ({
  policyStoreId: store.id,
  identitySourceId: source.id,
  principalEntityType: source.principalType,
  configuration: source.configuration,
  ...source.dates,
});

function put(store: Store, identitySource: IdentitySource | undefined, session: Session): object {
  session.change(store, (replica) => Object.assign(replica, { identitySource }));
  return identitySource ? describe(store, identitySource) : {};
}

export const identitySourceOperations = {
  CreateIdentitySource: storeOperation(
    { ...creating(TYPE, "identitySourceId"), callsPerSecond: 1 },
    { ...content, clientToken },
    (input, store, session) => {
      const source = toSource(input, session);
      if (store.identitySource) refuseOverQuota(TYPE, [{ message: "Identity Source Limit Exceeded." }]);
      return put(store, source, session);
    },
  ),

  GetIdentitySource: storeOperation(READ, ids, (input, store) => describe(store, find(input, store))),

  ListIdentitySources: storeOperation(READ, {}, (_, store) => {
    return { identitySources: store.identitySource ? [describe(store, store.identitySource)] : [] };
  }),

  UpdateIdentitySource: storeOperation(
    { ...WRITE, callsPerSecond: 1 },
    { ...ids, principalEntityType: content.principalEntityType, updateConfiguration: content.configuration },
    (input, store, session) => {
      const { id, principalType, dates } = find(input, store);
      const given = {
        principalEntityType: input.principalEntityType ?? principalType,
        configuration: input.updateConfiguration,
      };
      return put(store, { ...toSource(given, session), id, dates: stamp(dates) }, session);
    },
  ),

  DeleteIdentitySource: storeOperation({ ...WRITE, callsPerSecond: 1 }, ids, (input, store, session) => {
    find(input, store);
    return put(store, undefined, session);
  }),
};
