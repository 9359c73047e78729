/** Finds the users and groups that policies name in a way that no token can match. A forbid on one is skipped. */
import type { Place } from "../../model/files/source";
import { type Policy, scopeEntity } from "../../model/policies/policy-set";
import { type Expression, entityOf, nodesOf } from "../../model/syntax/expression";
import { conditionsOf } from "../../model/syntax/policy-tree";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Declarations } from "../store/declarations";
import { holdsValue, mapPieces, referenceText } from "../terraform/terraform-text";

/** One way in which tokens become principals of a store: an identity source, or a source of an authorizer. */
export interface IdSource {
  /** The same for two sources that take the same people's tokens. */
  readonly issuer: string;
  readonly isPool: boolean;
  readonly prefix?: string;
  /** Of its users and its groups. */
  readonly types: readonly string[];
  /** The path of the authorizer that it is a source of. */
  readonly authorizer?: string;
}

interface UnmatchableId {
  readonly policy: string;
  readonly place: Place;
  /** Cedar text, with `${…}` for a Terraform value. */
  readonly text: string;
  readonly uid: EntityUid;
}

const POOL_ID = /^[a-z]+(-[a-z]+)+-\d+_\w+$/;

/** The ids that were meant for the callers of `source`, and that it never gives them. */
export function findUnmatchableIds(
  declared: readonly Declarations[],
  source: IdSource,
  sources: readonly IdSource[],
): UnmatchableId[] {
  return declared.flatMap(({ all, values }) => {
    const mentions = [
      ...[...all.policies, ...all.templates].map((policy) => ({
        item: policy,
        uids: comparedWithPrincipal(policy),
      })),
      ...all.links.map((link) => ({ item: link, uids: link.principal ? [link.principal] : [] })),
    ];
    return mentions.flatMap(({ item, uids }) =>
      uids.flatMap(({ type, id: hidden }) => {
        const id = values.reveal(hidden);
        const rivals = sources.filter(({ types }) => types.includes(type));
        const isForOthers = (other: IdSource): boolean =>
          other.issuer !== source.issuer && gives(other, id, rivals);
        if (!source.types.includes(type) || gives(source, id, rivals) || rivals.some(isForOthers)) return [];
        const uid = { type, id: mapPieces(id, String, () => "${…}") };
        return [{ policy: item.name, place: item.place, text: formatUid(uid), uid }];
      }),
    );
  });
}

/** Where a Terraform value leaves it open, the answer is yes. */
function gives({ prefix, isPool }: IdSource, id: string, rivals: readonly IdSource[]): boolean {
  const start = id.includes("|") ? id.slice(0, id.indexOf("|")) : undefined;
  if (prefix !== undefined) {
    if (holdsValue(start ?? id)) return true;
    return holdsValue(prefix) ? start !== undefined : id.startsWith(`${prefix}|`);
  }
  // An id may well hold a bar of its own, as Auth0's do, so only what is known to be a prefix counts as one.
  if (start === undefined) return true;
  if (holdsValue(start)) return !isPool && rivals.every((each) => each.prefix === undefined);
  return !POOL_ID.test(start) && rivals.every((each) => each.prefix !== start);
}

/** What a source's tokens call the group with this id, if they can give it. A Terraform value becomes a character that no name has. */
export function nameInToken(id: string, source: IdSource, sources: readonly IdSource[]): string | undefined {
  const [whole, own] = [id, source.prefix ?? ""].map((text) => mapPieces(text, String, () => "\0")) as [
    string,
    string,
  ];
  if (own !== "" && whole.startsWith(`${own}|`)) return whole.slice(own.length + 1);
  const siblings = sources.filter(({ prefix }) => prefix !== undefined && prefix !== source.prefix);
  if (siblings.some(({ prefix }) => referenceText(id).startsWith(`${referenceText(prefix ?? "")}|`)))
    return undefined;
  if (own === "") return whole;
  return gives(source, id, sources) ? whole.slice(whole.indexOf("|") + 1) : undefined;
}

function comparedWithPrincipal(policy: Policy): EntityUid[] {
  const isPrincipal = (node: Expression): boolean => node.op === "Var" && node.name === "principal";
  const compared = nodesOf(conditionsOf([policy]))
    .filter(({ op }) => ["==", "!=", "in", "is", "contains"].includes(op))
    .flatMap(({ operands }) => (operands.some(isPrincipal) ? operands : []))
    .flatMap((operand) => (operand.op === "Set" ? operand.operands : [operand]));
  return [scopeEntity(policy.json.principal), ...compared.map(entityOf)].filter((uid) => uid !== undefined);
}
