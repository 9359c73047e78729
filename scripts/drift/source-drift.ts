/**
 * Finds drift in an identity source. The provider cannot update one, so an edit in the console makes every deploy
 * fail.
 */
import { ListIdentitySourcesCommand } from "@aws-sdk/client-verifiedpermissions";
import type { Drift } from "../../analysis/drift/find-drift";
import { causeOf } from "../../client/client-errors";
import { isMap } from "../../model/data";
import type { ConnectedStore } from "../aws/connect";
import { note } from "../output/terminal";

/** Adds to `drift` how the live source differs from the one that the stack deployed. */
export async function compareIdentitySource({ api, deployed }: ConnectedStore, drift: Drift): Promise<void> {
  const { policyStoreId } = api;
  const wanted = deployed.identitySources.get(policyStoreId);
  if (!wanted) return;
  const listed = await api
    .call("ListIdentitySources", (client, options) =>
      client.send(new ListIdentitySourcesCommand({ policyStoreId }), options),
    )
    .catch((error: Error) => {
      if (!causeOf(error, "AccessDeniedException")) throw error;
      note("warning: the identity source was not compared: allow verifiedpermissions:ListIdentitySources");
    });
  if (!listed) return;
  const [live] = listed.identitySources ?? [];
  const about = { kind: "identity source", name: "identity source", id: live?.identitySourceId } as const;
  if (!live) return void drift.missing.push(about);
  const { principalEntityType, configuration } = live;
  const [ours, theirs] = [linesOf(wanted.settings), linesOf({ principalEntityType, configuration })];
  const only = (lines: string[], others: string[]): string | undefined =>
    lines.filter((line) => !others.includes(line)).join("\n") || undefined;
  // The service fills in a user pool's issuer by itself, so that field is not drift.
  const isPool = configuration?.cognitoUserPoolConfiguration !== undefined;
  const added = theirs.filter((line) => !(isPool && line.startsWith("issuer:")));
  const difference = { wanted: only(ours, theirs), live: only(added, ours) };
  if (!difference.wanted && !difference.live) return;
  const repair = `provider 6.25.0 fails every deploy until the edit is undone, or you run: terraform apply -replace=${wanted.address}`;
  drift.changed.push({ ...about, ...difference, note: repair });
}

/**
 * Flattens settings to `name: value` lines. Terraform has a list of one where the API has an object, and both give the
 * same lines.
 */
function linesOf(value: unknown, name = ""): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => linesOf(item, name));
  if (isMap(value)) return Object.entries(value).flatMap(([key, inner]) => linesOf(inner, key));
  return value === undefined || value === null ? [] : [`${name}: ${value}`];
}
