import type { VerifiedpermissionsPolicyStoreConfig } from "@cdktf/provider-aws/lib/verifiedpermissions-policy-store";
import type { Adoption } from "../../model/adoption";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { SERVICE_LIMITS, storeViolations } from "../../model/service-rules";
import type { StoreSettings } from "../../model/stack-record";
import type { PolicyStoreProps } from "../policy-store";
import { holdsValue, mapPieces, textWithValues } from "../terraform/terraform-text";

/** The store's own settings, as the command compares them and as the provider takes them. */
export function readStoreSettings(
  props: PolicyStoreProps,
  adoption: Adoption | undefined,
  path: string,
  findings: Findings,
): { settings: StoreSettings; config: VerifiedpermissionsPolicyStoreConfig } {
  const { validation = "STRICT", tags = adoption?.tags ?? {} } = props;
  const { deletionProtection = adoption?.deletionProtection ?? false } = props;
  const { description = adoption?.description ?? path.slice(-SERVICE_LIMITS.descriptionLength) } = props;

  const place = wholeFile(path);
  for (const { message, hint } of storeViolations(knownPart(description), mapTags(tags, knownPart))) {
    findings.error(place, message, hint);
  }
  if (typeof deletionProtection !== "boolean") {
    findings.error(
      place,
      "deletionProtection must be true or false",
      "Terraform cannot take that setting from a value",
    );
  }
  const hasTags = Object.keys(tags).length > 0;
  const inherited = Object.entries({ deletionProtection, tags: hasTags, description: adoption?.description });
  for (const [name, isSet] of inherited) {
    if (!isSet || props[name as keyof PolicyStoreProps] !== undefined) continue;
    findings.warning(place, `${name} comes from the adopted store`, "set that prop before you remove adopt");
  }

  return {
    settings: {
      validation,
      deletionProtection,
      description: holdsValue(description) ? undefined : description,
    },
    config: {
      validationSettings: [{ mode: validation }],
      description: textWithValues(description) || undefined,
      tags: hasTags ? mapTags(tags, textWithValues) : undefined,
      // Always written: leaving it out would keep a protection that was once on.
      deletionProtection: deletionProtection ? "ENABLED" : "DISABLED",
      // The service's flag guards only the store, which Terraform reaches after emptying it.
      lifecycle: deletionProtection ? { preventDestroy: true } : undefined,
    },
  };
}

/** The text, with the least that each Terraform value in it could be. */
function knownPart(text: string): string {
  return mapPieces(
    text,
    (piece) => piece,
    () => "?",
  );
}

function mapTags(
  tags: Readonly<Record<string, string>>,
  change: (text: string) => string,
): Record<string, string> {
  return Object.fromEntries(Object.entries(tags).map(([key, value]) => [change(key), change(value)]));
}
